import { CommanderError } from "commander";
import { DeltaformError, systemCodeOf } from "../core/errors.js";
import { EXIT } from "./exit-status.js";
import { createProgram } from "./program.js";
import { renderDiagnostics } from "./render/diagnostics.js";
import { printError, stderrColors } from "./terminal.js";

// A reader that has seen enough, such as `head`, closes the pipe. An apply must still run to its end.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error) => {
    if (systemCodeOf(error) === "EPIPE") return;
    process.exitCode = EXIT.failed;
    if (stream === process.stdout) printError(`Cannot write the output: ${error.message}`);
  });
}

function reportFailure(error: unknown): void {
  process.exitCode = error instanceof CommanderError ? error.exitCode : EXIT.failed;
  if (error instanceof DeltaformError) printError(renderDiagnostics([error.toDiagnostic()], stderrColors));
  else if (!(error instanceof CommanderError)) {
    printError(
      `deltaform failed unexpectedly. Please report this:\n${error instanceof Error ? error.stack : error}`,
    );
  }
}

// As with a top-level await, which the launcher cannot run, work that never settles must not pass for a success.
let hasSettled = false;
process.once("beforeExit", () => {
  if (!hasSettled) reportFailure(new Error("The command stopped before its end."));
});
createProgram()
  .parseAsync()
  .catch(reportFailure)
  .finally(() => {
    hasSettled = true;
  });

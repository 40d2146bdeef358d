import { DeltaformError } from "../core/errors.js";
import { printError } from "./terminal.js";

const CHECK_INTERVAL_MS = 500;
/** As long as Docker waits before it kills a container. */
const LONGEST_STOP_MS = 10_000;

/** Aborts on the first SIGINT or SIGTERM, so that work stops at a safe point. A second one ends the process. */
export function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  const stop = (signal: NodeJS.Signals): void => {
    process.off("SIGINT", stop).off("SIGTERM", stop);
    printError("Stopping. Interrupt again to quit at once; tables stay whole either way.");
    controller.abort(new DeltaformError("interrupted", "Interrupted."));
    endIfStuck(signal);
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  return controller.signal;
}

/**
 * A statement that DuckDB is still planning keeps the process alive after the command has cleaned up and set its
 * exit status, and `process.exit` would wait for it too. So the signal is sent again, now that nothing handles it.
 */
function endIfStuck(signal: NodeJS.Signals): void {
  const deadline = performance.now() + LONGEST_STOP_MS;
  let hasFinished = false;
  setInterval(() => {
    if (hasFinished || performance.now() > deadline) process.kill(process.pid, signal);
    // Acted on at the next check, which leaves time for the last output and an ordinary exit.
    hasFinished = process.exitCode !== undefined;
  }, CHECK_INTERVAL_MS).unref();
}

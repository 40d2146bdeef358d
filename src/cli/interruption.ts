import { DeltaformError } from "../core/errors.js";
import { printError } from "./terminal.js";

/** Aborts on the first SIGINT or SIGTERM, so that work stops at a safe point. A second one ends the process. */
export function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => {
    process.off("SIGINT", stop).off("SIGTERM", stop);
    printError("Stopping. Interrupt again to quit at once; tables stay whole either way.");
    controller.abort(new DeltaformError("interrupted", "Interrupted."));
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  return controller.signal;
}

import { DeltaformError } from "../../core/errors.js";

const REPAIR = "Restore the file from a backup, or read a version from before it.";

/** A log file that cannot be decoded. Where other files hold the same history, a reader may use those. */
export class CorruptLogFileError extends DeltaformError {
  readonly file: string;

  constructor(file: string, reason: string, cause?: unknown) {
    super("corrupt-log", `The log file ${file} is damaged: ${reason}.`, { fix: REPAIR, cause });
    this.file = file;
  }
}

/** For log files that can be decoded, but do not add up to a valid table. */
export function invalidLog(location: string, version: number, reason: string): DeltaformError {
  return new DeltaformError("invalid-log", `Version ${version} of ${location} is not valid: ${reason}.`, {
    fix: "Restore the log from a backup, or read an earlier version.",
  });
}

export function logGap(location: string, version: number): DeltaformError {
  return new DeltaformError(
    "log-gap",
    `The log of ${location} lacks the commit of version ${version}, and no checkpoint covers it.`,
    { fix: REPAIR },
  );
}

export function notATable(location: string): DeltaformError {
  return new DeltaformError("table-not-found", `There is no Delta table at ${location}.`, {
    fix: "Check the location: a table's folder holds a _delta_log folder with its commits.",
  });
}

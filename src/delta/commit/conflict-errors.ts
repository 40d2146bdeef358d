// The errors of a commit that lost a race. Their names follow Delta's own exceptions.
import type { ErrorCode } from "../../core/error-codes.js";
import { DeltaformError } from "../../core/errors.js";

/** The commit that won a race. */
export interface Winner {
  readonly location: string;
  readonly version: number;
  readonly operation: string | undefined;
}

/** Another writer committed first, and nothing of ours was committed. Working again from the new version is safe. */
export abstract class ConcurrentModificationError extends DeltaformError {
  readonly winningVersion: number;
  readonly winningOperation: string | undefined;

  protected constructor(code: ErrorCode, { location, version, operation }: Winner, conflict: string) {
    super(
      code,
      `Another writer committed version ${version}${operation ? ` (${operation})` : ""} of ${location} first, and ${conflict}.`,
      {
        fix: "Run the operation again: it will start from the new version.",
      },
    );
    this.winningVersion = version;
    this.winningOperation = operation;
  }
}

export class ProtocolChangedError extends ConcurrentModificationError {
  constructor(winner: Winner) {
    super(
      "protocol-changed",
      winner,
      winner.version === 0 ? "created the table" : "changed the table's protocol",
    );
  }
}

export class MetadataChangedError extends ConcurrentModificationError {
  constructor(winner: Winner, conflict: string = "changed the table's schema or properties") {
    super("metadata-changed", winner, conflict);
  }
}

export class ConcurrentTransactionError extends ConcurrentModificationError {
  constructor(winner: Winner, subject: string) {
    super("concurrent-transaction", winner, `also updated ${subject}`);
  }
}

export class ConcurrentAppendError extends ConcurrentModificationError {
  constructor(winner: Winner, path: string) {
    super("concurrent-append", winner, `added a file that this operation should have read: ${path}`);
  }
}

export class ConcurrentDeleteReadError extends ConcurrentModificationError {
  constructor(winner: Winner, path: string) {
    super("concurrent-delete-read", winner, `removed a file that this operation read: ${path}`);
  }
}

export class ConcurrentDeleteDeleteError extends ConcurrentModificationError {
  constructor(winner: Winner, path: string) {
    super("concurrent-delete-delete", winner, `removed a file that this operation also removes: ${path}`);
  }
}

export class ConcurrentWriteError extends ConcurrentModificationError {
  constructor(winner: Winner, conflict: string = "this operation must directly follow the version it read") {
    super("concurrent-write", winner, conflict);
  }
}

/** The commit may have landed, or may yet. Its data files must be kept: the table could refer to them. */
export class CommitOutcomeUnknownError extends DeltaformError {
  readonly version: number;

  constructor(location: string, version: number, cause: unknown) {
    const reason = cause instanceof Error ? ` ${cause.message}` : "";
    super(
      "commit-outcome-unknown",
      `Cannot tell whether version ${version} of ${location} was committed.${reason}`,
      {
        fix: "Once storage answers again, plan again or look at the table's history.",
        cause,
      },
    );
    this.version = version;
  }
}

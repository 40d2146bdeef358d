import type { Diagnostic, SourcePosition } from "./diagnostics.js";
import type { ErrorCode } from "./error-codes.js";

export interface ErrorDetails {
  readonly fix?: string;
  readonly position?: SourcePosition;
  readonly cause?: unknown;
}

/** A failure that the user can understand and act on. Any other error is a bug in deltaform. */
export class DeltaformError extends Error {
  readonly code: ErrorCode;
  readonly fix: string | undefined;
  readonly position: SourcePosition | undefined;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.name = new.target.name;
    this.code = code;
    this.fix = details.fix;
    this.position = details.position;
  }

  /** `fallback` is the position to report if the error has none, usually that of the manifest that led to it. */
  toDiagnostic(fallback?: SourcePosition): Diagnostic {
    const { code, message, fix } = this;
    return { severity: "error", code, message, ...(fix && { fix }), ...(this.position ?? fallback) };
  }
}

export function assertNever(value: never): never {
  throw new Error(`Unhandled case: ${JSON.stringify(value)}`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node.js system error, such as ENOENT. */
export function systemCodeOf(error: unknown): string | undefined {
  const code = error instanceof Error && "code" in error ? error.code : undefined;
  return typeof code === "string" ? code : undefined;
}
export function throwFirstError(diagnostics: readonly Diagnostic[]): void {
  const error = diagnostics.find(({ severity }) => severity === "error");
  if (!error) return;
  const { code, message, fix, file, line, column } = error;
  throw new DeltaformError(code, message, { fix, position: file ? { file, line, column } : undefined });
}

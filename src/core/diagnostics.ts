import type { ErrorCode } from "./error-codes.js";

/** A place in a manifest or source file. Lines and columns count from 1. */
export interface SourcePosition {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

export interface Diagnostic extends Partial<SourcePosition> {
  readonly severity: "error" | "warning";
  /** Scripts match on the code, so it never changes, while the message may be reworded. */
  readonly code: ErrorCode;
  readonly message: string;
  readonly fix?: string;
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some((diagnostic) => diagnostic.severity === "error");
}

/** Those of `found` that say something new. */
export function unsaid(found: readonly Diagnostic[], earlier: readonly Diagnostic[]): Diagnostic[] {
  const said = new Set(earlier.map(({ message }) => message));
  return found.filter(({ message }) => said.size < said.add(message).size);
}

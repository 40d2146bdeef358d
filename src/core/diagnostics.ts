/** A place in a manifest or source file. Lines and columns count from 1. */
export interface SourcePosition {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

export interface Diagnostic extends Partial<SourcePosition> {
  readonly severity: "error" | "warning";
  /** Stable and kebab-case: scripts match on it, so the wording is free to improve. */
  readonly code: string;
  readonly message: string;
  readonly fix?: string;
}

export function hasErrors(diagnostics: readonly Diagnostic[]): boolean {
  return diagnostics.some((diagnostic) => diagnostic.severity === "error");
}

import type { Diagnostic, SourcePosition } from "../core/diagnostics.js";
import type { ErrorCode } from "../core/error-codes.js";
import { DeltaformError } from "../core/errors.js";
import { sameName } from "../delta/types.js";
import type { ColumnManifest, TableManifest } from "../manifest/model.js";
import type { ColumnPath } from "../operations/definition/column-paths.js";

/** A predicate that the table's rows must be tried on before a change is made. */
export interface DataCheck {
  /** Spark SQL, in the new column names, that is true of the rows in the way. */
  readonly violatedWhere: string;
  /** The columns whose new values the predicate is about. */
  readonly columns: readonly ColumnPath[];
  readonly code: ErrorCode;
  /** Completes "37 rows …" and "1 row …". */
  readonly complaint: { readonly one: string; readonly many: string };
  readonly fix: string;
  readonly position: SourcePosition;
}

/** What the parts of a diff find, gathered so that one run reports it all. */
export class Findings {
  readonly diagnostics: Diagnostic[] = [];
  readonly checks: DataCheck[] = [];
  /** Why every data file must be written again: each completes "…because". */
  readonly rewriteReasons: string[] = [];
  /** Those of `rewriteReasons` that type widening would do away with. */
  readonly widenings: Set<string> = new Set();
  /** Top-level columns whose values a rewrite computes instead of copying. */
  readonly computed: Set<string> = new Set();
  /** Sentences for the step's `reason`. */
  readonly notes: string[] = [];
  readonly manifest: TableManifest;

  constructor(manifest: TableManifest) {
    this.manifest = manifest;
  }

  error(position: SourcePosition, code: ErrorCode, message: string, fix: string): void {
    this.diagnostics.push({ severity: "error", code, message, fix, ...position });
  }

  warn(position: SourcePosition, code: ErrorCode, message: string, fix: string): void {
    this.diagnostics.push({ severity: "warning", code, message, fix, ...position });
  }

  /** The result of `work`; undefined when it refuses, which is recorded as a problem with `subject`. */
  attempt<T>(position: SourcePosition, subject: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      const diagnostic = error.toDiagnostic(position);
      this.diagnostics.push({ ...diagnostic, message: `${subject}: ${diagnostic.message}` });
      return undefined;
    }
  }

  /** Where the manifest declares a column, or one of its keys; failing that, the nearest thing. */
  columnAt(path: ColumnPath, ...keys: readonly string[]): SourcePosition {
    let column: ColumnManifest | undefined;
    for (const name of path) {
      const siblings = column ? column.fields : this.manifest.columns;
      column = siblings?.find((sibling) => sameName(sibling.name, name)) ?? column;
      if (!column) break;
    }
    return column?.at(...keys) ?? this.manifest.at("columns");
  }
}

// Screening is a slower way to read a source. It finds every bad row, where a plain read stops at the first.
import type { ErrorCode } from "../core/error-codes.js";
import type { TableState } from "../delta/table-state.js";
import type { StructType } from "../delta/types.js";
import type { MergeOperation } from "./operation.js";
import type { Relation } from "./relation.js";

/** The errors that a single row can be blamed for. */
export const ROW_FAULTS: readonly ErrorCode[] = [
  "malformed-csv",
  "malformed-json",
  "duplicate-key",
  "value-does-not-fit",
  "value-too-long",
  "lossy-value",
  "invalid-cast",
  "invalid-index",
  "invalid-map",
  "arithmetic-overflow",
  "division-by-zero",
  "not-null-violated",
  "generated-value-mismatch",
  "constraint-violated",
  "check-failed",
];

export interface ScreeningOptions {
  /** Counts a value that cannot be read even in a row that the job has no use for, as a plain read does. */
  readonly isStrict?: boolean;
  /** The most bad rows to list. All are counted. */
  readonly limit?: number;
}

export interface Screening {
  /** That of the source, as `Engine.open` would give it. */
  readonly schema: StructType;
  /** Call it once. Without rules, only reading a row, `derive` and `where` can find it bad. */
  separate(rules?: RowRules): Promise<Separated>;
  /** Also closes what `separate` gave. */
  close(): Promise<void>;
}

export interface Separated {
  /** The rows that are neither bad nor filtered out. */
  readonly good: Relation;
  /** The columns `file`, `line`, `record`, `code` and `reason`, in the order of the source. */
  readonly bad: Relation;
  /** The number of bad rows for each error code. */
  readonly counts: ReadonlyMap<string, number>;
  /** Good, bad and filtered rows together. */
  readonly rowsRead: number;
}

/** What a job does with its source's rows, and what the table demands of those that it writes. */
export interface RowRules {
  readonly target: TableState;
  /** The `expect` checks that a written row must pass, beside the table's constraints. */
  readonly conditions: readonly { readonly name: string; readonly condition: string }[];
  readonly use: WrittenRows | MergedRows | DatedChanges;
}

export interface WrittenRows {
  readonly kind: "write";
  readonly byPosition: boolean;
}

export interface MergedRows
  extends Pick<
    MergeOperation,
    "kind" | "on" | "sourceAlias" | "targetAlias" | "whenMatched" | "whenNotMatched" | "prune"
  > {
  readonly sequenceBy: readonly string[];
}

/** The input of a slowly changing dimension. It supplies only some of the columns of the rows that are written. */
export interface DatedChanges {
  readonly kind: "changes";
  readonly keys: readonly string[];
  readonly sequenceBy: readonly string[];
  /** The expression that dates a change, and the column that holds it. */
  readonly time?: { readonly expression: string; readonly column?: string };
  readonly deleteIf?: string;
}

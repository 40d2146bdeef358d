// Changes to a table's rows, in terms that no one engine owns. Expressions are Spark SQL.
import type { TableState } from "../delta/table-state.js";
import type { Relation } from "./engine.js";
import type { OptimizeOperation } from "./optimize-operation.js";

export interface ColumnRules {
  /** Source columns that neither the table nor an expression uses. */
  readonly extraColumns: "error" | "ignore";
  /** Source columns that an earlier expression has used, so that they are not extra. */
  readonly usedColumns?: readonly string[];
  /** With `fill`, a new row gets the default or null, and an updated row keeps its value. */
  readonly missingColumns: "fill" | "error";
}

export interface WriteSettings {
  readonly compression?: "snappy" | "gzip" | "zstd" | "lz4" | "none";
  readonly compressionLevel?: "fastest" | "optimal" | number;
  readonly targetFileSize?: number;
}

interface OperationBase {
  /** The table as the operation leaves its definition: committing also commits any difference in that. */
  readonly target: TableState;
  readonly settings?: WriteSettings;
}

/** The rows of the table that a write takes the place of. */
export type Replacement =
  | { readonly kind: "nothing" }
  /** `of` is the table as it is now, for a write whose target has a schema that does not fit the old files. */
  | { readonly kind: "everything"; readonly of?: TableState }
  | { readonly kind: "where"; readonly predicate: string }
  | { readonly kind: "sourcePartitions" };

export interface WriteOperation extends OperationBase, ColumnRules {
  readonly kind: "write";
  readonly source: Relation;
  readonly replace: Replacement;
  readonly byPosition?: boolean;
}

/** Column paths (`address.zip`, back-quoted where needed) to expressions; `all` matches columns by name. */
export type Assignments = "all" | Readonly<Record<string, string>>;

export type MergeClause =
  | { readonly action: "update"; readonly condition?: string; readonly set: Assignments }
  | { readonly action: "insert"; readonly condition?: string; readonly set: Assignments }
  | { readonly action: "delete"; readonly condition?: string };

export interface MergeOperation extends OperationBase, ColumnRules {
  readonly kind: "merge";
  readonly source: Relation;
  readonly sourceAlias: string;
  readonly targetAlias: string;
  /** Keys match null-safely. */
  readonly on: { readonly keys: readonly string[] } | { readonly condition: string };
  readonly whenMatched: readonly MergeClause[];
  readonly whenNotMatched: readonly MergeClause[];
  readonly whenNotMatchedBySource: readonly MergeClause[];
  /** Only target rows that satisfy it take part. Writing a row that does not is an error. */
  readonly prune?: string;
  /** Refuses a key that the source holds twice, matched or not. */
  readonly uniqueKeys?: boolean;
  /** An update that would leave a row as it is does not happen, and is not counted. */
  readonly skipUnchanged?: boolean;
  /** With `skipUnchanged`, a difference in these columns alone, such as a load time, is no change. */
  readonly incidentalColumns?: readonly string[];
  /** The source was worked out from the target, so any racing change of the target's rows is a conflict. */
  readonly readsWholeTable?: boolean;
}

export interface UpdateOperation extends OperationBase {
  readonly kind: "update";
  readonly set: Readonly<Record<string, string>>;
  readonly where?: string;
}

export interface DeleteOperation extends OperationBase {
  readonly kind: "delete";
  readonly where?: string;
  /**
   * For retention: a file goes unread when its statistics prove that every row matches, and no row
   * lingers behind a deletion vector.
   */
  readonly expiry?: boolean;
}

/**
 * Writes the rows of `from.files()` again under the target's definition, and counts them as updated.
 * Refused if a value would not survive.
 */
export interface RewriteOperation extends OperationBase {
  readonly kind: "rewrite";
  readonly from: TableState;
  /** For each target column, an expression over `from`. Columns left out are computed, or null. */
  readonly columns: Readonly<Record<string, string>>;
  /** Only the files change, as in a compaction: streams and the change feed see nothing, and append-only allows it. */
  readonly sameRows?: boolean;
}

export type RowOperation =
  WriteOperation | MergeOperation | UpdateOperation | DeleteOperation | RewriteOperation | OptimizeOperation;

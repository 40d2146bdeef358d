// The operations that change a table's rows, as data that any engine can carry out. Expressions are Spark SQL.
import type { TableState } from "../delta/table-state.js";
import type { WriteSettings } from "./compression.js";
import type { OptimizeOperation } from "./optimize-operation.js";
import type { Relation } from "./relation.js";

export interface ColumnRules {
  /** What to do with source columns that neither the table nor an expression uses. */
  readonly extraColumns: "error" | "ignore";
  /** Source columns that an earlier expression, as in `derive`, has used, and which therefore do not count as extra. */
  readonly usedColumns?: readonly string[];
  /** With `fill`, a new row gets the default or null, and an updated row keeps its value. */
  readonly missingColumns: "fill" | "error";
}

interface OperationBase {
  /** The table with the definition that it should have afterwards. Any change of definition is committed with the rows. */
  readonly target: TableState;
  readonly settings?: WriteSettings;
}

/** Which existing rows a write replaces. An append replaces nothing. */
export type Replacement =
  | { readonly kind: "nothing" }
  /** `of` is the table as it is now, given when the target's new schema cannot read the old files. */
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
  /** Keys are compared with `<=>`, so null matches null. */
  readonly on: { readonly keys: readonly string[] } | { readonly condition: string };
  readonly whenMatched: readonly MergeClause[];
  readonly whenNotMatched: readonly MergeClause[];
  readonly whenNotMatchedBySource: readonly MergeClause[];
  /** Only target rows that satisfy it take part. Writing a row that does not is an error. */
  readonly prune?: string;
  /** Refuses a source that has the same key twice, even if that key matches no row of the target. */
  readonly uniqueKeys?: boolean;
  /** An update that would leave a row as it is does not happen, and is not counted. */
  readonly skipUnchanged?: boolean;
  /** With `skipUnchanged`, a difference in these columns alone, such as a load time, is no change. */
  readonly incidentalColumns?: readonly string[];
  /** True if the source was computed from the target, so that any concurrent change to the target's rows is a conflict. */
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
   * True for row retention. A file is then dropped unread if its statistics prove that every row matches, and
   * deletion vectors are not used, because they would leave the expired rows in the files.
   */
  readonly expiry?: boolean;
}

/**
 * Writes the rows of `from.files()` again under the target's definition, and counts them as updated. It fails if a
 * value cannot be converted without loss.
 */
export interface RewriteOperation extends OperationBase {
  readonly kind: "rewrite";
  readonly from: TableState;
  /** For each target column, an expression over `from`. Columns left out are computed, or null. */
  readonly columns: Readonly<Record<string, string>>;
  /**
   * True if only the files change, as in a compaction. Streams and the change data feed then see no change, and an
   * append-only table allows it.
   */
  readonly sameRows?: boolean;
}

export type RowOperation =
  WriteOperation | MergeOperation | UpdateOperation | DeleteOperation | RewriteOperation | OptimizeOperation;

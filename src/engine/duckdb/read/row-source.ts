import type { Field, StructType } from "../../../delta/types.js";
import type { CheckedExpression } from "../../../sql/check.js";
import type { SqlRelation } from "../session.js";
import type { Split } from "./split-files.js";

export interface RowRequest {
  /** Exact names. The relations may have more columns than these. */
  readonly columns: readonly string[];
  /** Asks for several parts where that keeps scratch space small. Otherwise there is exactly one. */
  readonly split?: Split;
  /** Rows beyond this many may be left out. */
  readonly limit?: number;
  /** Rows that fail the predicate may be left out. It sees other values in the `replaced` columns. */
  readonly filter?: { readonly predicate: CheckedExpression; readonly replaced: readonly string[] };
}

/** Whoever opens a part closes it. */
export type Part = () => Promise<SqlRelation>;

/** Rows whose schema is known, but which need not be fetched until it is clear how many are wanted. */
export interface RowSource {
  readonly schema: StructType;
  /** Columns that come straight from a table, with the rules that `schema` leaves out, such as a char's length. */
  readonly tableFields?: readonly Field[];
  /** As `Relation.isUnchecked`. */
  readonly isUnchecked?: boolean;
  parts(request: RowRequest): Promise<readonly Part[]>;
  /** The number of rows, if that is certain without reading them. */
  knownCount(): Promise<number | undefined>;
  close(): Promise<void>;
}

/** All the rows as one relation. */
export async function openWhole(
  source: RowSource,
  request?: Omit<RowRequest, "split">,
): Promise<SqlRelation> {
  const [whole] = await source.parts(request ?? { columns: source.schema.fields.map(({ name }) => name) });
  if (!whole) throw new Error("A row source gave no part.");
  return whole();
}

export interface CountedRelation extends SqlRelation {
  /** Where it is known without running the SQL. */
  readonly rowCount?: number;
}

/** Rows that are already in the session. */
export function fixedSource(rows: CountedRelation): RowSource {
  const { schema, sql, isUnchecked } = rows;
  return {
    schema,
    isUnchecked,
    parts: async () => [async () => ({ schema, sql, close: async () => {} })],
    knownCount: async () => rows.rowCount,
    close: () => rows.close(),
  };
}

// Values that are the same for every row of a file, such as its partition values.
import { formatScalar, type Scalar } from "../../../../delta/files/values.js";
import type { DataType } from "../../../../delta/types.js";
import { duckString, duckType } from "../../../../sql/duckdb-text.js";
import type { Session } from "../../session.js";

export interface FileConstant {
  readonly name: string;
  readonly type: DataType;
  /** One for each file of the scan. */
  readonly values: readonly (Scalar | null)[];
}

export interface ConstantsSql {
  /** By the constant's name. */
  readonly expressions: ReadonlyMap<string, string>;
  /** The table that the expressions refer to, if any. Its `file` column is to be joined to the file index. */
  readonly table?: string;
}

/** A list in the query needs no join and keeps the rows in order, but DuckDB rebuilds it for every batch. */
const MAX_INLINE_FILES = 128;

export async function constantsSql(
  session: Session,
  constants: readonly FileConstant[],
  fileIndex: string,
): Promise<ConstantsSql> {
  const table = session.uniqueName("file_constants");
  const expressions = new Map<string, string>();
  const columns: string[] = [];
  for (const { name, type, values } of constants) {
    const literal = (value: Scalar | null): string =>
      fromText(value === null ? "NULL" : duckString(toText(value, type)), type);
    const first = values[0] ?? null;
    if (values.every((value) => Object.is(value, first))) expressions.set(name, literal(first));
    else if (values.length <= MAX_INLINE_FILES) {
      expressions.set(name, `[${values.map(literal).join(", ")}][${fileIndex} + 1]`);
    } else {
      const json = JSON.stringify(values.map((value) => (value === null ? null : toText(value, type))));
      const column = `value_${columns.length}`;
      columns.push(`${fromText(`unnest(from_json(${duckString(json)}, '["VARCHAR"]'))`, type)} AS ${column}`);
      expressions.set(name, `${table}.${column}`);
    }
  }
  if (columns.length === 0) return { expressions };
  const files = constants[0]?.values.length;
  await session.run(`CREATE TABLE ${table} AS SELECT unnest(range(${files})) AS file, ${columns.join(", ")}`);
  return { expressions, table };
}

/** Dates and times go as numbers, since DuckDB spells distant years in a way of its own. */
function toText(value: Scalar, type: DataType): string {
  return type.kind === "decimal" || typeof value === "number" ? formatScalar(value, type) : String(value);
}

function fromText(text: string, type: DataType): string {
  switch (type.kind) {
    case "binary":
      return `encode(CAST(${text} AS VARCHAR))`;
    case "date":
      return `(DATE '1970-01-01' + CAST(${text} AS INTEGER))`;
    case "timestamp":
      return `make_timestamptz(CAST(${text} AS BIGINT))`;
    case "timestamp_ntz":
      return `make_timestamp(CAST(${text} AS BIGINT))`;
    default:
      return `CAST(${text} AS ${duckType(type)})`;
  }
}

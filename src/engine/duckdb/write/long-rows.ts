// DuckDB reads its own tables 2,048 rows at a time, however long they are, so values of 1 MB would need 2 GB at once.
// Our tables therefore record each row's size, and long rows are read in slices. A filter on a narrow column makes
// DuckDB fetch the other columns only for the rows that pass.
import type { AddFile } from "../../../delta/actions.js";
import { physicalRows } from "../../../delta/files/statistics.js";
import type { DataType } from "../../../delta/types.js";
import { fieldSql } from "../../../sql/duckdb/nested.js";
import { lambda } from "../../../sql/duckdb/sharing.js";
import type { Columns } from "../../rows/columns.js";
import type { Session } from "../session.js";

export const VECTOR_ROWS: number = 2048;
/** A slice is copied several times on its way through a join or into a file. */
const SLICE_SHARE_OF_MEMORY = 1 / 32;
const FEWEST_SLICE_BYTES = 2 ** 22;
const BYTES_PER_ITEM = 8;
const LONG_STORED_ROW_BYTES = 4096;
/** The footer of a file of a few rows says nothing of their length. */
const FILE_OVERHEAD_BYTES = 65_536;

/** Row numbers, both ends included. */
export type Slice = readonly [first: number, last: number];

/** Whether the log shows that a file's rows are long. It cannot where they compress very well. */
export function hasLongRows(file: AddFile): boolean {
  const rows = physicalRows(file) ?? Infinity;
  return (file.size - FILE_OVERHEAD_BYTES) / rows > LONG_STORED_ROW_BYTES;
}

/** A select-list item `row_bytes`: about the size of these columns' strings, binaries, lists and maps. */
export function rowBytes(columns: Columns, indexes: Iterable<number> = columns.schema.fields.keys()): string {
  const sizes = [...indexes].flatMap((index) => sizeOf(columns.at(index), columns.field(index).type));
  return `CAST(${sum(sizes)} AS BIGINT) AS row_bytes`;
}

/** Cuts a SELECT of `number` and `row_bytes` into slices that fit in memory; undefined if its rows are short enough. */
export async function findSlices(session: Session, sizes: string): Promise<Slice[] | undefined> {
  const most = sliceBytes(session);
  const tooLarge = await session.all(
    `SELECT 1 FROM (${sizes}) WHERE row_bytes > ${Math.floor(most / VECTOR_ROWS)}
      GROUP BY number // ${VECTOR_ROWS} HAVING sum(row_bytes) > ${most} LIMIT 1`,
  );
  return tooLarge.length === 0 ? undefined : cutSlices(session, sizes);
}

/** As `findSlices`, for rows that are known to be long. Rows with the same number stay together. */
export async function cutSlices(session: Session, sizes: string): Promise<Slice[]> {
  const most = sliceBytes(session);
  session.tuning.expectLongRows();
  const slices = await session.all(
    `SELECT min(number) AS first, max(number) AS last
      FROM (SELECT number, coalesce(sum(row_bytes) OVER (ORDER BY number), 0) // ${most} AS slice FROM (${sizes}))
      GROUP BY slice ORDER BY slice`,
  );
  return slices.map(({ first, last }) => [Number(first), Number(last)]);
}

export function sliceBytes({ memoryLimit }: Session): number {
  return Math.floor(Math.max(FEWEST_SLICE_BYTES, memoryLimit * SLICE_SHARE_OF_MEMORY));
}

/** As `findSlices`, for a table with `row_bytes`, by its `rowid`. */
export function slicesOfTable(session: Session, table: string): Promise<Slice[] | undefined> {
  return findSlices(session, `SELECT rowid AS number, row_bytes FROM ${table}`);
}

export function inSlice(column: string, [first, last]: Slice): string {
  return `${column} BETWEEN ${first} AND ${last}`;
}

/** A SELECT of the table's rows that meet the condition, in their order, read one slice after another. */
export function selectSliced(table: string, slices: readonly Slice[] | undefined, condition: string): string {
  const select = `SELECT * FROM ${table} WHERE ${condition}`;
  if (!slices) return select;
  const parts = slices.map((slice) => `${select} AND ${inSlice("rowid", slice)}`);
  return `SELECT * FROM (${balanced(parts, "UNION ALL")})`;
}

/** Terms of a sum, none of them null. A variant has no length that is cheap to find. */
function sizeOf(sql: string, type: DataType): string[] {
  const items = (list: string, itemType: DataType): string => {
    const count = `coalesce(len(${list}), 0) * ${BYTES_PER_ITEM}`;
    if (sizeOf("item", itemType).length === 0) return count;
    const sizes = `list_transform(${list}, ${lambda((item) => sum(sizeOf(item, itemType)))})`;
    return `${count} + coalesce(list_sum(${sizes}), 0)`;
  };
  switch (type.kind) {
    case "string":
      return [`coalesce(strlen(${sql}), 0)`];
    case "binary":
      return [`coalesce(octet_length(${sql}), 0)`];
    case "array":
      return [items(sql, type.element)];
    case "map":
      return [items(`map_keys(${sql})`, type.key), items(`map_values(${sql})`, type.value)];
    case "struct":
      return type.fields.flatMap((field) => sizeOf(fieldSql(sql, field.name), field.type));
    default:
      return [];
  }
}

function sum(terms: readonly string[]): string {
  return terms.length === 0 ? "0" : balanced(terms, "+");
}

/** A chain of a thousand operands would pass DuckDB's limit on depth. */
function balanced(operands: readonly string[], operator: string): string {
  if (operands.length === 1) return operands.join("");
  const middle = operands.length >> 1;
  const halves = [operands.slice(0, middle), operands.slice(middle)];
  return halves.map((half) => `(${balanced(half, operator)})`).join(` ${operator} `);
}

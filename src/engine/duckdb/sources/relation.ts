import { DeltaformError } from "../../../core/errors.js";
import { nullableField } from "../../../delta/types.js";
import { duckName, duckType } from "../../../sql/duckdb-text.js";
import type { CountedRelation } from "../read/row-source.js";
import type { Column, Load, Rows } from "./load.js";
import { ROW_ID_COLUMN } from "./screened-reading.js";

/** The relation of what `read` gives. Closing it closes the load, as does a failure. */
export async function relationOf(load: Load, read: () => Promise<Rows>): Promise<CountedRelation> {
  try {
    const { from, columns, rowId } = withColumns(load, await read());
    const selected = columns.map(({ name, sql }) => `${sql} AS ${duckName(name)}`);
    if (rowId !== undefined) selected.push(`${rowId} AS ${ROW_ID_COLUMN}`);
    return {
      sql: `SELECT ${selected.join(", ")} FROM ${from}`,
      schema: { kind: "struct", fields: columns.map(({ name, type }) => nullableField(name, type)) },
      isUnchecked: load.isStreaming,
      rowCount: load.streamedRows,
      close: () => load.close(),
    };
  } catch (error) {
    await load.close();
    throw error;
  }
}

/** An empty file names no columns. It stands for no rows of the declared ones. */
export function withColumns(load: Load, rows: Rows): Rows {
  if (rows.columns.length > 0) return rows;
  if (load.types.length === 0) {
    throw new DeltaformError("empty-source", "The source is empty, so its columns are unknown.", {
      fix: "Check the source, or declare the table's columns.",
    });
  }
  const columns = load.types.map(
    ({ name, type }): Column => ({ name, type, sql: `NULL::${duckType(type)}` }),
  );
  return { ...rows, columns };
}

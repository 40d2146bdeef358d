import { DuckDBInstance } from "@duckdb/node-api";
import type { StructType } from "../../../src/delta/types.js";
import { checkExpression } from "../../../src/sql/check.js";
import { parseDataType } from "../../../src/sql/data-type.js";
import { duckName } from "../../../src/sql/duckdb-text.js";
import type { SqlParameters } from "../../../src/sql/parameters.js";
import { runtimeErrorOf } from "../../../src/sql/runtime-error.js";
import { toDuckDb } from "../../../src/sql/translate.js";

const instance = await DuckDBInstance.create(":memory:", {
  autoinstall_known_extensions: "false",
  autoload_known_extensions: "false",
  threads: "1",
});
export const duckdb = await instance.connect();
await duckdb.run("SET TimeZone = 'UTC'");

export function typeOf(text: string) {
  return parseDataType(text).type;
}

/** A scope with one relation, from `id: long, name: string`. */
export function scopeOf(columns: string, parameters?: SqlParameters) {
  return { relations: [{ schema: typeOf(`struct<${columns}>`) as StructType }], parameters };
}

export function translate(text: string, scope = { relations: [] }) {
  return toDuckDb(checkExpression(text, scope), (_, name) => duckName(name));
}

/** The first column of a query. Failures that deltaform recognises become its own errors. */
export async function column(sql: string) {
  try {
    return (await duckdb.runAndReadAll(sql)).getRowsJS().map(([value]) => value);
  } catch (error) {
    throw runtimeErrorOf(error) ?? error;
  }
}

export async function evaluate(text: string, parameters?: SqlParameters) {
  return (await column(`SELECT ${translate(text, { relations: [], parameters })}`))[0];
}

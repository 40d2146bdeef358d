import { nullableField } from "../../delta/types.js";
import { duckName } from "../../sql/duckdb-text.js";
import { toDuckDb } from "../../sql/translate.js";
import type { Dialect } from "../dialect.js";
import type { Relation } from "../relation.js";
import { storedBy } from "../rows/new-values.js";
import { deltaTypeOf } from "./duckdb-types.js";
import { DuckDbRelation, loadRelation } from "./read/output/relation.js";
import { fixedSource } from "./read/row-source.js";
import type { Session } from "./session.js";
import { DUCKDB_SQL, withSortedMaps } from "./write/duckdb-sql.js";

const DUCKDB: Dialect = {
  ...DUCKDB_SQL,
  name: duckName,
  expression: (checked) => toDuckDb(checked, (_, column) => duckName(column)),
  comparable: withSortedMaps,
  stored: storedBy(DUCKDB_SQL),
};

/** Computes a query over `inputs`, which it knows by their keys, into a table of the session. */
export async function stageQuery(
  session: Session,
  inputs: Readonly<Record<string, Relation>>,
  query: (dialect: Dialect) => string,
): Promise<Relation> {
  const named: string[] = [];
  for (const [name, relation] of Object.entries(inputs)) {
    named.push(`${name} AS NOT MATERIALIZED (${(await loadRelation(session, relation)).sql})`);
  }
  const table = session.uniqueName("staged");
  const create = `CREATE TABLE ${table} AS WITH ${named.join(", ")} SELECT * FROM (${query(DUCKDB)})`;
  await session.withinMemory(() => session.run(create));
  const sql = `SELECT * FROM ${table}`;
  const fields = (await session.columnsOf(sql)).map(({ name, type }) =>
    nullableField(name, deltaTypeOf(type, name)),
  );
  const close = (): Promise<void> => session.dropTable(table);
  return new DuckDbRelation(session, fixedSource({ sql, schema: { kind: "struct", fields }, close }));
}

import { nullableField, type StructType } from "../../delta/types.js";
import { duckName } from "../../sql/duckdb-text.js";
import { toDuckDb } from "../../sql/translate.js";
import type { Dialect } from "../dialect.js";
import type { Relation } from "../relation.js";
import { storedBy } from "../rows/new-values.js";
import { deltaTypeOf } from "./duckdb-types.js";
import { loadRelation } from "./read/output/relation.js";
import { orIfOutOfMemory, type Session } from "./session.js";
import { StagedTable } from "./staged-table.js";
import { DUCKDB_SQL, withSortedMaps } from "./write/duckdb-sql.js";
import { cutSlices } from "./write/long-rows.js";

const DUCKDB: Dialect = {
  ...DUCKDB_SQL,
  name: duckName,
  expression: (checked) => toDuckDb(checked, (_, column) => duckName(column)),
  comparable: withSortedMaps,
  stored: storedBy(DUCKDB_SQL),
};

/** A SELECT for each of some inputs, by name. */
type Selects = Readonly<Record<string, string>>;

interface GroupedInput {
  readonly name: string;
  readonly relation: Relation;
  readonly keys: readonly string[];
}

/** Computes a query over `inputs`, which it knows by their keys, into a table of the session. */
export async function stageQuery(
  session: Session,
  inputs: Readonly<Record<string, Relation>>,
  query: (dialect: Dialect) => string,
  groups?: (dialect: Dialect) => Readonly<Record<string, readonly string[]>>,
): Promise<Relation> {
  const keysOf = groups?.(DUCKDB) ?? {};
  const whole: Record<string, string> = {};
  const grouped: GroupedInput[] = [];
  for (const [name, relation] of Object.entries(inputs)) {
    whole[name] = (await loadRelation(session, relation)).sql;
    const keys = keysOf[name];
    if (keys) grouped.push({ name, relation, keys });
  }
  const body = query(DUCKDB);
  const select = (parts: Selects = {}): string => {
    const named = Object.entries({ ...whole, ...parts }).map(
      ([name, sql]) => `${name} AS NOT MATERIALIZED (${sql})`,
    );
    return `WITH ${named.join(", ")} SELECT * FROM (${body})`;
  };
  const fields = (await session.columnsOf(select())).map(({ name, type }) =>
    nullableField(name, deltaTypeOf(type, name)),
  );
  const schema: StructType = { kind: "struct", fields };
  const atOnce = (): Promise<Relation> => StagedTable.of(session, schema, [select()]);
  if (grouped.length === 0) return atOnce();

  const inGroups = (): Promise<Relation> =>
    withGroups(session, grouped, (parts) => StagedTable.of(session, schema, parts.map(select)));
  const isLong = grouped.some(({ relation }) => relation instanceof StagedTable && relation.hasLongRows);
  return isLong ? inGroups() : orIfOutOfMemory(atOnce, inGroups);
}

/**
 * Sorts, windows and joins gather 2,048 rows however they are fed, so long rows need a statement for every few keys.
 * `work` gets the inputs' rows for each such statement.
 */
async function withGroups(
  session: Session,
  inputs: readonly GroupedInput[],
  work: (groups: readonly Selects[]) => Promise<Relation>,
): Promise<Relation> {
  session.tuning.expectLongRows();
  const copies: StagedTable[] = [];
  const copyOf = async (relation: Relation): Promise<StagedTable> => {
    const copy = await StagedTable.of(session, relation.schema, [
      (await loadRelation(session, relation)).sql,
    ]);
    copies.push(copy);
    return copy;
  };
  try {
    const tables = new Map<string, StagedTable>();
    const sizes: string[] = [];
    for (const { name, relation, keys } of inputs) {
      const table = relation instanceof StagedTable ? relation : await copyOf(relation);
      tables.set(name, table);
      sizes.push(await table.hashKeys(keys));
    }
    const groups = (await cutSlices(session, sizes.join(" UNION ALL "))).map((slice) =>
      Object.fromEntries([...tables].map(([name, table]) => [name, table.withHashesIn(slice)])),
    );
    return await work(groups.length > 0 ? groups : [{}]);
  } finally {
    for (const copy of copies) await copy.close();
  }
}

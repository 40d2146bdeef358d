// `unique` and `references`. Both read only the files whose statistics allow a key that the change touches.
import type { Relation } from "../../engine/relation.js";
import type { InlineRow } from "../../engine/source.js";
import type { TableChange, TableRows } from "../../engine/table-change.js";
import type { Key } from "./keys.js";
import { type KeyedRows, nearKeysOf } from "./overlapping-files.js";
import { type Failures, firstRows, hasNoRows, NO_FAILURES, type RowQueries } from "./row-queries.js";

export interface KeyedChange {
  readonly change: TableChange;
  readonly key: Key;
}

/** Counts the rows that repeat a key, so two rows with one key are one failure. */
export async function findRepeatedKeys(
  queries: RowQueries,
  table: KeyedChange,
  readsAll: boolean,
): Promise<Failures> {
  const { written, kept } = partsOf(table);
  if ((await hasNoRows(written.rows)) && (!readsAll || (await hasNoRows(kept.rows)))) return NO_FAILURES;
  const keys = keyList(table.key);
  const repeated = (rows: string): string =>
    `SELECT ${keys}, count(*) AS n, count(*) - 1 AS failures FROM ${rows} GROUP BY ${keys} HAVING count(*) > 1`;
  const old = readsAll ? kept : await near(kept, written);
  const found =
    readsAll || (await hasNoRows(old.rows))
      ? await queries.stageKeys({ keyed: [written, old] }, repeated("keyed"))
      : await queries.stageKeys(
          { written: [written], kept: [old] },
          repeated(
            `(SELECT * FROM written UNION ALL SELECT kept.* FROM kept ${join("SEMI", "kept", "written", table.key)}) AS keyed`,
          ),
        );
  return failuresIn(queries, [found], table.key);
}

/** Counts the child's rows whose key the parent lacks: among those just written, and those whose parent has gone. */
export async function findOrphans(
  queries: RowQueries,
  child: KeyedChange,
  parent: KeyedChange,
  readsAll: boolean,
): Promise<Failures> {
  const { key } = child;
  const [children, parents] = [partsOf(child), partsOf(parent)];
  const keys = keyList(key, "child.");
  const counted = (joined: string): string =>
    `SELECT ${keys}, count(*) AS n, count(*) AS failures FROM child ${joined} GROUP BY ${keys}`;
  const withoutParent = async (rows: KeyedRows): Promise<Relation> =>
    queries.stageKeys(
      { child: [rows], parent: [await near(parents.written, rows), await near(parents.kept, rows)] },
      counted(join("ANTI", "child", "parent", key)),
    );

  const found: Relation[] = [];
  if (!(await hasNoRows(children.written.rows))) found.push(await withoutParent(children.written));
  if (await hasNoRows(children.kept.rows)) return failuresIn(queries, found, key);
  if (readsAll) found.push(await withoutParent(children.kept));
  else if (!(await hasNoRows(parents.removed.rows))) {
    const gone = await withoutParent(parents.removed);
    if ((await gone.count()) > 0) {
      const sets = { child: [await near(children.kept, parents.removed)] };
      found.push(await queries.stageKeys(sets, counted(join("SEMI", "child", "gone", key)), { gone }));
    }
  }
  return failuresIn(queries, found, key);
}

function partsOf({ change, key }: KeyedChange): Record<"written" | "kept" | "removed", KeyedRows> {
  const keyed = (rows: TableRows): KeyedRows => ({ rows, key });
  return { written: keyed(change.written), kept: keyed(change.kept), removed: keyed(change.removed) };
}

async function near(own: KeyedRows, other: KeyedRows): Promise<KeyedRows> {
  return { key: own.key, rows: await nearKeysOf(own, other) };
}

function keyList(key: Key, prefix: string = ""): string {
  return key.map((_, index) => `${prefix}k${index}`).join(", ");
}

function join(kind: "SEMI" | "ANTI", left: string, right: string, key: Key): string {
  const isSame = key.map((_, index) => `${left}.k${index} = ${right}.k${index}`);
  return `${kind} JOIN ${right} ON ${isSame.join(" AND ")}`;
}

/** Each relation has a row for each failing key, with `n` rows and their `failures`. A sample shows the keys. */
async function failuresIn(queries: RowQueries, found: readonly Relation[], key: Key): Promise<Failures> {
  if (found.length === 0) return NO_FAILURES;
  const inputs = Object.fromEntries(found.map((relation, index) => [`found_${index}`, relation]));
  const all = `(${Object.keys(inputs)
    .map((name) => `SELECT * FROM ${name}`)
    .join(" UNION ALL ")}) AS found`;
  const select = async (sql: string, limit: number): Promise<InlineRow[]> =>
    firstRows(await queries.stage(inputs, () => sql), limit);
  const [total] = await select(`SELECT CAST(coalesce(sum(failures), 0) AS BIGINT) AS n FROM ${all}`, 1);
  const keys = keyList(key);
  return {
    count: Number(total?.n),
    async sample(limit): Promise<InlineRow[]> {
      const worst = `SELECT ${keys}, CAST(sum(n) AS BIGINT) AS total FROM ${all} GROUP BY ${keys} ORDER BY total DESC, ${keys} LIMIT ${limit}`;
      return (await select(worst, limit)).map((row) => ({
        ...Object.fromEntries(key.map(({ field }, index) => [field.name, row[`k${index}`] ?? null])),
        "(rows)": row.total ?? null,
      }));
    },
  };
}

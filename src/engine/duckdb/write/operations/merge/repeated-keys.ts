// A key that n source rows and m table rows share makes n × m pairs. These checks never look at more than the table's rows.
import type { AddFile } from "../../../../../delta/actions.js";
import { multipleMatches, type Repeat, repeatedKey } from "../../../../rows/refusals.js";
import { countRows } from "../../table-rows.js";
import type { Target } from "../../target.js";
import type { MergeRun } from "./run.js";
import type { StagedSource } from "./staged-source.js";

const SHOWN_VALUE_LENGTH = 200;

export async function refuseRepeatedKeys(target: Target, source: StagedSource): Promise<void> {
  const columns = source.labels.map(({ column }) => column).join(", ");
  if (columns === "") return;
  const repeated = `SELECT min(source_row) AS source_row, count(*) AS n FROM (${source.rows}) GROUP BY ${columns}`;
  const found = await firstRepeat(target, source, repeated);
  if (found) throw repeatedKey(found);
}

/** The most source rows that one row of the table could match. */
export async function mostMatches(target: Target, { rows, keys, count }: StagedSource): Promise<number> {
  if (keys.length === 0) return count;
  const values = keys.map(({ column, ignoresPadding }) =>
    ignoresPadding ? `rtrim(${column}, ' ')` : column,
  );
  const [row] = await target.session.all(
    `SELECT max(n) AS most FROM (SELECT count(*) AS n FROM (${rows}) GROUP BY ${values.join(", ")})`,
  );
  return Number(row?.most ?? 0);
}

/**
 * Spark's rule: it is the merge condition that counts, whatever the clauses would have done with each row.
 * `pairs` is a SELECT of `file_index`, `row_position` and `source_row`.
 */
export async function refuseMultipleMatches({ target, source }: MergeRun, pairs: string): Promise<void> {
  const repeated = `SELECT min(source_row) AS source_row, count(*) AS n FROM (${pairs}) GROUP BY file_index, row_position`;
  const found = await firstRepeat(target, source, repeated);
  if (found) throw multipleMatches(found);
}

/** The same rule before any pair is stored. If there are more pairs than rows, the first of them already hold a row twice. */
export async function refuseMultipleMatchesIn(run: MergeRun, files: readonly AddFile[]): Promise<void> {
  const { target, source, changes, prune, match } = run;
  const rows = await changes.scan(files, prune, match.targetColumns);
  const pairsOf = (tableRows: string): string =>
    `SELECT file_index, row_position, source_row FROM (${tableRows}) JOIN (${source.rows}) ON ${source.on}`;
  const [twice] = await target.session.all(
    `SELECT file_index, row_position FROM (${pairsOf(rows)} LIMIT ${(await countRows(target, files)) + 1})
      GROUP BY ALL HAVING count(*) > 1 ORDER BY min(source_row), file_index, row_position LIMIT 1`,
  );
  if (!twice) return;
  const place = `file_index = ${twice.file_index} AND row_position = ${twice.row_position}`;
  await refuseMultipleMatches(run, pairsOf(`SELECT * FROM (${rows}) WHERE ${place}`));
}

async function firstRepeat(
  target: Target,
  source: StagedSource,
  groups: string,
): Promise<Repeat | undefined> {
  const [group] = await target.session.all(
    `SELECT * FROM (${groups}) WHERE n > 1 ORDER BY source_row, n LIMIT 1`,
  );
  if (!group) return undefined;
  const texts = source.labels.map(({ column }) => `left(CAST(${column} AS VARCHAR), ${SHOWN_VALUE_LENGTH})`);
  const [row] = await target.session.all(
    `SELECT [${texts.join(", ")}] AS texts FROM (${source.rows}) WHERE source_row = ${Number(group.source_row)}`,
  );
  const values = (row?.texts ?? []) as (string | null)[];
  const key = source.labels.map(({ name }, position) => `${name} = ${values[position]}`).join(", ");
  return { count: Number(group.n), key };
}

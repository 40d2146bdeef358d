// The rows that have a source row. Reading is most of their cost, so no more columns are read than decide them.
import type { AddFile } from "../../../../../delta/actions.js";
import { inBatches } from "../../batches.js";
import { alwaysDiffers, applyClauses, type ClauseOptions } from "../../changes/clause-rows.js";
import { findSlices, inSlice, rowBytes } from "../../long-rows.js";
import { refuseMultipleMatches, refuseMultipleMatchesIn } from "./repeated-keys.js";
import { columnsFor, comparedBy, type MergeRun } from "./run.js";
import { sourceSlice } from "./staged-source.js";

/** Marks an update that leaves the indicator column as it is, so that its other columns must be compared. */
const UNDECIDED = -1;
/** Up to this many pairs for each row, storing them all is cheaper than a pass that looks for repeats first. */
const MOST_STORED_MATCHES = 8;
const SAMPLE_ROWS = 256;
const SAMPLE_COLUMNS = 4;
const FEWEST_FILES_TO_SAMPLE = 3;
/** Best first: a time of last change is the likeliest to differ in every update, and text is slow to read. */
const INDICATOR_TYPES: readonly string[] = [
  "timestamp",
  "timestamp_ntz",
  "long",
  "integer",
  "double",
  "date",
  "decimal",
  "string",
];

/** `mostMatches` bounds the number of source rows that match one row of the table. */
export async function addMatchedRows(
  run: MergeRun,
  candidates: readonly AddFile[],
  mostMatches: number,
): Promise<void> {
  const { target, source, changes, matched } = run;
  const compared = comparedBy(run, matched);
  const width = (columns: readonly number[] = []): number => columnsFor(run, matched, columns).length;
  const isWide = width(compared) > new Set(run.targetColumns).size;
  await inBatches(target, candidates, async (batch) => {
    if (mostMatches > MOST_STORED_MATCHES) await refuseMultipleMatchesIn(run, batch);
    if (source.slices) return addLongPairs(run, batch, compared);
    const isWorthSampling = width(compared) > width() + 1 && batch.length >= FEWEST_FILES_TO_SAMPLE;
    const indicator =
      compared && isWorthSampling ? await findChangeIndicator(run, batch, compared) : undefined;
    let files = batch;
    if (indicator !== undefined) files = await addIndicatedChanges(run, batch, indicator);
    else if (isWide && candidates.length > 1) files = await filesWithMatch(run, batch);
    if (files.length > 0) await addPairs(run, files, { compared });
  });
  if (mostMatches > 1) await refuseMultipleMatches(run, `FROM ${changes.name}`);
}

/** For a merge that deletes each row that has a match, however many it has. */
export async function addRowsWithAnyMatch(run: MergeRun, candidates: readonly AddFile[]): Promise<void> {
  const { target, source, changes, matched, prune, match } = run;
  await inBatches(target, candidates, async (batch) => {
    const all = await changes.scan(batch, prune, match.targetColumns);
    const rows = `SELECT * FROM (${all}) SEMI JOIN (${source.rows}) ON ${source.on}`;
    await changes.add(applyClauses(target, rows, matched, { carried: changes.rowKey }));
  });
}

/** A source of long rows does not fit in a join. So the table's side of each pair is kept, and joined to it in slices. */
async function addLongPairs(
  run: MergeRun,
  files: readonly AddFile[],
  compared?: readonly number[],
): Promise<void> {
  const { target, source, changes, matched, prune } = run;
  const columns = columnsFor(run, matched, compared);
  const found = await target.createTable(
    "matched",
    `AS SELECT existing.*, source_row, ${rowBytes(target.existing, columns)}
      FROM (${await changes.scan(files, prune, columns)}) AS existing JOIN (${source.rows}) ON ${source.on}`,
  );
  const sizes = `SELECT source_row AS number, row_bytes FROM ${found}
    UNION ALL SELECT source_row, row_bytes FROM (${source.rows})`;
  const options = { ...pairOptions(run), compared };
  for (const slice of (await findSlices(target.session, sizes)) ?? source.slices ?? []) {
    const pairs = `SELECT * FROM (SELECT * EXCLUDE (row_bytes) FROM ${found} WHERE ${inSlice("source_row", slice)})
      JOIN (${sourceSlice(source, slice)}) USING (source_row)`;
    await changes.add(applyClauses(target, pairs, matched, options));
  }
}

function pairOptions({ changes }: MergeRun): ClauseOptions {
  return { carried: [...changes.rowKey, "source_row"], keepIdle: true, counted: changes.counted };
}

async function pairsIn(
  run: MergeRun,
  files: readonly AddFile[],
  compared?: readonly number[],
): Promise<string> {
  const { changes, source, prune, matched } = run;
  const rows = await changes.scan(files, prune, columnsFor(run, matched, compared));
  return `SELECT * FROM (${rows}) JOIN (${source.rows}) ON ${source.on}`;
}

async function addPairs(
  run: MergeRun,
  files: readonly AddFile[],
  comparison: Pick<ClauseOptions, "compared" | "ifSame">,
): Promise<void> {
  const { target, changes, matched } = run;
  const options = { ...pairOptions(run), ...comparison };
  await changes.add(applyClauses(target, await pairsIn(run, files, comparison.compared), matched, options));
}

/** A column that every update in a sample changes. Where it differs, the others need not be compared. */
async function findChangeIndicator(
  run: MergeRun,
  files: readonly AddFile[],
  compared: readonly number[],
): Promise<number | undefined> {
  const { target, matched, match } = run;
  const rank = (index: number): number => INDICATOR_TYPES.indexOf(target.columns.field(index).type.kind);
  const choices = compared
    .filter((index) => rank(index) >= 0 && !match.targetColumns.includes(index))
    .sort((left, right) => rank(left) - rank(right))
    .slice(0, SAMPLE_COLUMNS);
  if (choices.length === 0) return undefined;
  const pairs = `${await pairsIn(run, files.slice(0, 1), choices)} LIMIT ${SAMPLE_ROWS}`;
  const [row] = await target.session.all(alwaysDiffers(target, pairs, matched, choices));
  return choices[((row?.differs ?? []) as (boolean | null)[]).indexOf(true)];
}

/** Adds the changes of the files in which every update changes the indicator column, and returns the other files. */
async function addIndicatedChanges(
  run: MergeRun,
  files: readonly AddFile[],
  indicator: number,
): Promise<AddFile[]> {
  const { target, changes } = run;
  await addPairs(run, files, { compared: [indicator], ifSame: UNDECIDED });
  const undecided = `SELECT DISTINCT file_index FROM ${changes.name} WHERE clause = ${UNDECIDED}`;
  const found = await filesIn(run, files, undecided);
  if (found.length > 0)
    await target.session.run(`DELETE FROM ${changes.name} WHERE file_index IN (${undecided})`);
  return found;
}

/** Reads only the columns of the condition, which spares reading the others in files without a match. */
async function filesWithMatch(run: MergeRun, files: readonly AddFile[]): Promise<AddFile[]> {
  const { source, changes, prune, match } = run;
  const rows = await changes.scan(files, prune, match.targetColumns);
  return filesIn(
    run,
    files,
    `SELECT DISTINCT file_index FROM (${rows}) SEMI JOIN (${source.rows}) ON ${source.on}`,
  );
}

async function filesIn(
  { target, changes }: MergeRun,
  files: readonly AddFile[],
  query: string,
): Promise<AddFile[]> {
  const indexes = new Set((await target.session.all(query)).map((row) => Number(row.file_index)));
  return files.filter((file) => indexes.has(changes.indexOf(file)));
}

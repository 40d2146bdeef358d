// MERGE, as up to three passes that each add to one table of changes: matched rows, new rows, and rows without a source.

import type { AddFile } from "../../../../../delta/actions.js";
import type { CheckedExpression } from "../../../../../sql/check.js";
import { compileSkipping, type FileTest } from "../../../../../sql/skipping.js";
import { describeMerge } from "../../../../history.js";
import type { MergeOperation } from "../../../../operation.js";
import type { Clause } from "../../../../rows/clauses.js";
import { Columns } from "../../../../rows/columns.js";
import {
  type CompiledMerge,
  compileMerge,
  mayMatchTwice,
  onlyDeletes,
} from "../../../../rows/merge-clauses.js";
import { pruneCheck } from "../../../../rows/row-checks.js";
import { batchesOf, collectBatches, eachBatch, inBatches } from "../../batches.js";
import { ChangeTable, type Tally } from "../../changes/change-table.js";
import { applyClauses, type ClauseOptions } from "../../changes/clause-rows.js";
import { filesPassing, readSet, wholeTable } from "../../table-rows.js";
import type { Target } from "../../target.js";
import type { Work } from "../../work.js";
import { sourceKeyTest } from "./key-ranges.js";
import {
  refuseMultipleMatches,
  refuseRepeatedKeys,
  type StagedSource,
  stageSource,
} from "./staged-source.js";

interface Run extends Omit<CompiledMerge, "source"> {
  readonly target: Target;
  readonly merge: MergeOperation;
  readonly source: StagedSource;
  readonly changes: ChangeTable;
  readonly prune: CheckedExpression | undefined;
}

export async function prepareMerge(target: Target, merge: MergeOperation): Promise<Work> {
  const { table } = target;
  const compiled = compileMerge(target, new Columns(merge.source.schema, "s"), merge);
  const prune = merge.prune === undefined ? undefined : target.predicate(merge.prune, merge.targetAlias);
  const source = await stageSource(target, merge, compiled);
  if (merge.uniqueKeys) await refuseRepeatedKeys(target, source);

  const allFiles = await table.files();
  const inPrune: FileTest = prune ? compileSkipping(prune) : () => true;
  const holdsKey = await sourceKeyTest(target, source, allFiles.length > 1);
  const bySourceTests = compiled.bySourceConditions.map((condition) => compileSkipping(condition));
  const mayMatch: FileTest = (bounds) => compiled.match.mayMatch(bounds) && holdsKey(bounds);
  const mayLackSource: FileTest = (bounds) => bySourceTests.some((test) => test(bounds));
  const takesPart: FileTest = (bounds) => inPrune(bounds) && (mayLackSource(bounds) || mayMatch(bounds));
  const files = filesPassing(table, allFiles, takesPart);

  const { matched, notMatched, bySource } = compiled;
  const changes = await ChangeTable.create(target, files, [...matched, ...notMatched, ...bySource]);
  const run = { ...compiled, target, merge, source, changes, prune };
  const candidates = filesPassing(table, files, mayMatch);
  if (matched.length + bySource.length === 0) {
    await addOnlyNewRows(run, candidates);
  } else {
    await addMatchedRows(run, candidates);
    await addNewRows(run, `ANTI JOIN (SELECT source_row FROM ${changes.name}) USING (source_row)`);
    await addRowsWithoutSource(run, filesPassing(table, files, mayLackSource));
    if (mayMatchTwice(run.merge) && onlyDeletes(matched)) await countEachRowOnce(run);
  }
  const tally = await changes.finish(prune ? [pruneCheck(target, prune)] : []);

  const counts = {
    source: source.count,
    inserted: tally.count(notMatched),
    matched: countsOf(tally, matched),
    bySource: countsOf(tally, bySource),
  };
  return {
    rows: { inserted: counts.inserted, ...countsOf(tally, changes.clauses) },
    sourceRows: source.count,
    changes: tally,
    reads: merge.readsWholeTable ? wholeTable(allFiles) : readSet(table, files, takesPart),
    describe: (figures) => describeMerge(merge, counts, figures),
  };
}

async function addMatchedRows(run: Run, candidates: readonly AddFile[]): Promise<void> {
  const { target, source, changes, matched, prune } = run;
  const needed = columnsFor(run, matched);
  const options = { carried: [...changes.rowKey, "source_row"], keepIdle: true, ...comparison(run) };
  await inBatches(target, candidates, async (batch) => {
    const files = !needed && candidates.length > 1 ? await filesWithMatch(run, batch) : batch;
    if (files.length === 0) return;
    const pairs = `SELECT * FROM (${await changes.scan(files, prune, needed)}) JOIN (${source.rows}) ON ${source.on}`;
    await changes.add(applyClauses(target, pairs, matched, options));
  });
  if (mayMatchTwice(run.merge) && !onlyDeletes(matched)) await refuseMultipleMatches(target, source, changes);
}

/** Reads only the columns of the condition, which spares reading the others in files without a match. */
async function filesWithMatch(
  { target, source, changes, prune, match }: Run,
  files: readonly AddFile[],
): Promise<AddFile[]> {
  const rows = await target.session.all(
    `SELECT DISTINCT file_index FROM (${await changes.scan(files, prune, match.targetColumns)}) SEMI JOIN (${source.rows}) ON ${source.on}`,
  );
  const indexes = new Set(rows.map((row) => Number(row.file_index)));
  return files.filter((file) => indexes.has(changes.indexOf(file)));
}

/** For a merge that only inserts. A source row is new only if no batch holds a match for it. */
async function addOnlyNewRows(run: Run, candidates: readonly AddFile[]): Promise<void> {
  const { target, source, changes, prune, match } = run;
  const join = async (files: readonly AddFile[]): Promise<string> =>
    `JOIN (${await changes.scan(files, prune, match.targetColumns)}) ON ${source.on}`;
  const batches = batchesOf(target, candidates);
  if (batches.length === 1) {
    return eachBatch(target, batches, async (files) => addNewRows(run, `ANTI ${await join(files)}`));
  }
  const matches = await collectBatches(
    target,
    "matches",
    batches,
    async (files) => `SELECT source_row FROM (${source.rows}) SEMI ${await join(files)}`,
  );
  await addNewRows(run, `ANTI JOIN ${matches} USING (source_row)`);
}

/** `withoutMatches` is a join that leaves the source rows that match nothing. */
async function addNewRows(
  { target, source, changes, notMatched }: Run,
  withoutMatches: string,
): Promise<void> {
  if (notMatched.length === 0) return;
  const rows = `SELECT * FROM (${source.rows}) ${withoutMatches}`;
  await changes.add(applyClauses(target, rows, notMatched, { carried: ["source_row"] }));
}

async function addRowsWithoutSource(run: Run, files: readonly AddFile[]): Promise<void> {
  const { target, changes, bySource, prune } = run;
  if (files.length === 0) return;
  await inBatches(target, files, async (batch) => {
    const rows = `SELECT * FROM (${await changes.scan(batch, prune, columnsFor(run, bySource))})
      ANTI JOIN (SELECT file_index, row_position FROM ${changes.name}) USING (file_index, row_position)`;
    await changes.add(applyClauses(target, rows, bySource, { carried: changes.rowKey, ...comparison(run) }));
  });
}

/** Undefined stands for all: an updated row is written whole. */
function columnsFor({ targetColumns }: Run, clauses: readonly Clause[]): readonly number[] | undefined {
  return clauses.some(({ action }) => action === "update") ? undefined : targetColumns;
}

function comparison({ merge }: Run): Pick<ClauseOptions, "skipUnchanged" | "incidentalColumns"> {
  return { skipUnchanged: merge.skipUnchanged, incidentalColumns: merge.incidentalColumns };
}

async function countEachRowOnce({ target, changes: { name } }: Run): Promise<void> {
  await target.session.run(
    `DELETE FROM ${name} WHERE file_index IS NOT NULL
      AND rowid NOT IN (SELECT min(rowid) FROM ${name} GROUP BY file_index, row_position)`,
  );
}

function countsOf(tally: Tally, clauses: readonly Clause[]): { updated: number; deleted: number } {
  const count = (action: string): number => tally.count(clauses.filter((clause) => clause.action === action));
  return { updated: count("update"), deleted: count("delete") };
}

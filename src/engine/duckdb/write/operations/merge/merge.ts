// MERGE, as up to three passes that each add to one table of changes: matched rows, new rows, and rows without a source.

import type { AddFile } from "../../../../../delta/actions.js";
import { compileSkipping, type FileTest } from "../../../../../sql/skipping.js";
import { describeMerge } from "../../../../history.js";
import type { MergeOperation } from "../../../../operation.js";
import type { Clause } from "../../../../rows/clauses.js";
import { Columns } from "../../../../rows/columns.js";
import { compileMerge, mayMatchTwice, onlyDeletes } from "../../../../rows/merge-clauses.js";
import { pruneCheck } from "../../../../rows/row-checks.js";
import { batchesOf, collectBatches, eachBatch, inBatches } from "../../batches.js";
import { type ChangeCounts, ChangeTable } from "../../changes/change-table.js";
import { applyClauses } from "../../changes/clause-rows.js";
import { excluding, exclusionOf, IN_SOURCE, IN_TABLE } from "../../changes/exclusion.js";
import { filesPassing, readSet, wholeTable } from "../../table-rows.js";
import type { Target } from "../../target.js";
import type { Work } from "../../work.js";
import { sourceKeyTest } from "./key-ranges.js";
import { addMatchedRows, addRowsWithAnyMatch } from "./matched-rows.js";
import { mostMatches, refuseRepeatedKeys } from "./repeated-keys.js";
import { columnsFor, comparedBy, type MergeRun } from "./run.js";
import { sourceSlice, stageSource } from "./staged-source.js";

export async function prepareMerge(
  target: Target,
  merge: MergeOperation,
  countsColumns: boolean,
): Promise<Work> {
  const { table } = target;
  const compiled = compileMerge(target, new Columns(merge.source.schema, "s"), merge);
  const prune = merge.prune === undefined ? undefined : target.predicate(merge.prune, merge.targetAlias);
  const source = await stageSource(target, merge, compiled);
  if (merge.uniqueKeys) await refuseRepeatedKeys(target, source);

  const allFiles = await table.files();
  const inPrune: FileTest = prune ? compileSkipping(prune) : () => true;
  const holdsKey = await sourceKeyTest(target, source, allFiles);
  const bySourceTests = compiled.bySourceConditions.map((condition) => compileSkipping(condition));
  const mayMatch: FileTest = (bounds) => compiled.match.mayMatch(bounds) && holdsKey(bounds);
  const mayLackSource: FileTest = (bounds) => bySourceTests.some((test) => test(bounds));
  const takesPart: FileTest = (bounds) => inPrune(bounds) && (mayLackSource(bounds) || mayMatch(bounds));
  const files = filesPassing(table, allFiles, takesPart);

  const { matched, notMatched, bySource } = compiled;
  const clauses = [...matched, ...notMatched, ...bySource];
  const changes = await ChangeTable.create(target, files, clauses, countsColumns);
  const run = { ...compiled, target, merge, source, changes, prune };
  const candidates = filesPassing(table, files, mayMatch);
  if (matched.length + bySource.length === 0) {
    await findAndAddNewRows(run, candidates);
  } else {
    const most = mayMatchTwice(merge) ? await mostMatches(target, source) : 1;
    if (most > 1 && onlyDeletes(matched)) {
      await addRowsWithAnyMatch(run, candidates);
      await findAndAddNewRows(run, candidates);
    } else {
      await addMatchedRows(run, candidates, most);
      await addUnmatchedRows(run, changes.name);
    }
    await addRowsWithoutSource(run, filesPassing(table, files, mayLackSource));
  }
  const changeCounts = await changes.finish(prune ? [pruneCheck(target, prune)] : []);

  const counts = {
    source: source.count,
    inserted: changeCounts.count(notMatched),
    matched: countsOf(changeCounts, matched),
    bySource: countsOf(changeCounts, bySource),
  };
  return {
    rows: { inserted: counts.inserted, ...countsOf(changeCounts, clauses) },
    sourceRows: source.count,
    changes: changeCounts,
    reads: merge.readsWholeTable ? wholeTable(allFiles) : readSet(table, files, takesPart),
    describe: (figures) => describeMerge(merge, counts, figures),
  };
}

/** For a merge that has stored no pairs. A source row is new only if no batch holds a match for it. */
async function findAndAddNewRows(run: MergeRun, candidates: readonly AddFile[]): Promise<void> {
  if (run.notMatched.length === 0) return;
  const { target, source, changes, prune, match } = run;
  const join = async (files: readonly AddFile[]): Promise<string> =>
    `JOIN (${await changes.scan(files, prune, match.targetColumns)}) ON ${source.on}`;
  const batches = batchesOf(target, candidates);
  if (batches.length === 1 && !source.slices) {
    return eachBatch(target, batches, async (files) =>
      addNewRows(run, `SELECT * FROM (${source.rows}) ANTI ${await join(files)}`),
    );
  }
  const matches = await collectBatches(
    target,
    "matches",
    batches,
    async (files) => `SELECT source_row FROM (${source.rows}) SEMI ${await join(files)}`,
  );
  await addUnmatchedRows(run, matches);
}

/** `matches` is a table with the `source_row` of each source row that has a match. */
async function addUnmatchedRows(run: MergeRun, matches: string): Promise<void> {
  if (run.notMatched.length === 0) return;
  const { target, source } = run;
  const unmatched = await exclusionOf(target, `FROM ${matches}`, IN_SOURCE);
  for (const rows of source.slices?.map((slice) => sourceSlice(source, slice)) ?? [source.rows])
    await addNewRows(run, unmatched(rows));
}

function addNewRows({ target, changes, notMatched }: MergeRun, rows: string): Promise<void> {
  return changes.add(applyClauses(target, rows, notMatched, { carried: ["source_row"] }));
}

async function addRowsWithoutSource(run: MergeRun, files: readonly AddFile[]): Promise<void> {
  const { target, changes, bySource, prune } = run;
  if (files.length === 0) return;
  const compared = comparedBy(run, bySource);
  await inBatches(target, files, async (batch) => {
    const all = await changes.scan(batch, prune, columnsFor(run, bySource, compared));
    const rows = await excluding(target, all, `FROM ${changes.name}`, IN_TABLE);
    const options = { carried: changes.rowKey, compared, counted: changes.counted };
    await changes.add(applyClauses(target, rows, bySource, options));
  });
}

function countsOf(
  changeCounts: ChangeCounts,
  clauses: readonly Clause[],
): { updated: number; deleted: number } {
  const count = (action: string): number =>
    changeCounts.count(clauses.filter((clause) => clause.action === action));
  return { updated: count("update"), deleted: count("delete") };
}

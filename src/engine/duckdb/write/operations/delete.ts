import type { TableState } from "../../../../delta/table-state.js";
import type { CheckedExpression } from "../../../../sql/check.js";
import { compileCertainMatch, compileSkipping } from "../../../../sql/skipping.js";
import { describeRowChange } from "../../../history.js";
import type { DeleteOperation } from "../../../operation.js";
import type { Clause } from "../../../rows/clauses.js";
import { inBatches } from "../batches.js";
import { ChangeTable } from "../changes/change-table.js";
import { applyClauses } from "../changes/clause-rows.js";
import { countRows, filesPassing, partitionTest, readSet, wholeTable } from "../table-rows.js";
import type { Target } from "../target.js";
import type { Work } from "../work.js";

export interface Removal extends Pick<Work, "dropped" | "changes" | "reads"> {
  readonly deleted: number;
}

export async function prepareDelete(target: Target, { where, expiry }: DeleteOperation): Promise<Work> {
  const { deleted, ...removal } =
    where === undefined
      ? await removeEverything(target)
      : await removeWhere(target, target.predicate(where), expiry);
  return {
    ...removal,
    rows: { inserted: 0, updated: 0, deleted },
    sourceRows: 0,
    alwaysRewrites: expiry,
    describe: (figures) => describeRowChange("DELETE", where, deleted, figures),
  };
}

/** `table` is the definition that the files were written under. */
export async function removeEverything(target: Target, table: TableState = target.table): Promise<Removal> {
  const files = await target.table.files();
  const rows = await countRows(target, files, table);
  return { deleted: rows, dropped: { files, rows, table }, reads: wholeTable(files) };
}

export async function removeWhere(
  target: Target,
  predicate: CheckedExpression,
  trustStatistics: boolean = false,
): Promise<Removal> {
  const { table } = target;
  const mayMatch = compileSkipping(predicate);
  const candidates = filesPassing(table, await table.files(), mayMatch);
  const reads = readSet(table, candidates, mayMatch);
  const allMatch = compileCertainMatch(predicate);
  // By default partition values alone decide: another writer's wrong statistic must not cost a row.
  const files = trustStatistics
    ? filesPassing(table, candidates, allMatch)
    : candidates.filter(partitionTest(table, allMatch));
  const goesWhole = new Set(files);
  const dropped = { files, rows: await countRows(target, files) };
  const toRead = candidates.filter((file) => !goesWhole.has(file));
  if (toRead.length === 0) return { deleted: dropped.rows, dropped, reads };

  const clauses: Clause[] = [{ id: 0, action: "delete", values: new Map() }];
  const found = await ChangeTable.create(target, toRead, clauses);
  await inBatches(target, toRead, async (batch) => {
    const rows = await found.scan(batch, predicate, []);
    await found.add(applyClauses(target, rows, clauses, { carried: found.rowKey }));
  });
  const changes = await found.finish();
  return { deleted: dropped.rows + changes.count(clauses), dropped, changes, reads };
}

import type { TableState } from "../../../../delta/table-state.js";
import type { CheckedExpression } from "../../../../sql/check.js";
import { compileCertainMatch, compileSkipping } from "../../../../sql/skipping.js";
import type { DeleteOperation } from "../../../operation.js";
import { ChangeTable } from "../changes/change-table.js";
import { applyClauses, type Clause } from "../changes/clause-rows.js";
import { describeRowChange } from "../history.js";
import { countRows, filesPassing, partitionTest, readSet, wholeTable } from "../table-rows.js";
import type { Target } from "../target.js";
import type { Work } from "../work.js";

export interface Removal extends Pick<Work, "dropped" | "changes" | "reads"> {
  readonly deleted: number;
}

export async function prepareDelete(target: Target, { where }: DeleteOperation): Promise<Work> {
  const { deleted, ...removal } =
    where === undefined ? await removeEverything(target) : await removeWhere(target, target.predicate(where));
  return {
    ...removal,
    rows: { inserted: 0, updated: 0, deleted },
    sourceRows: 0,
    describe: (figures) => describeRowChange("DELETE", where, deleted, figures),
  };
}

/** `table` is the definition that the files were written under. */
export async function removeEverything(target: Target, table: TableState = target.table): Promise<Removal> {
  const files = await target.table.files();
  const rows = await countRows(target, files, table);
  return { deleted: rows, dropped: { files, rows, table }, reads: wholeTable(files) };
}

export async function removeWhere(target: Target, predicate: CheckedExpression): Promise<Removal> {
  const { table } = target;
  const mayMatch = compileSkipping(predicate);
  const candidates = filesPassing(table, await table.files(), mayMatch);
  const reads = readSet(table, candidates, mayMatch);
  // By partition values alone: a wrong statistic from another writer must not cost a row that does not match.
  const goesWhole = partitionTest(table, compileCertainMatch(predicate));
  const files = candidates.filter(goesWhole);
  const dropped = { files, rows: await countRows(target, files) };
  const toRead = candidates.filter((file) => !goesWhole(file));
  if (toRead.length === 0) return { deleted: dropped.rows, dropped, reads };

  const clauses: Clause[] = [{ id: 0, action: "delete", values: new Map() }];
  const found = await ChangeTable.create(target, toRead, clauses);
  await found.add(
    applyClauses(target, await found.scan(toRead, predicate, []), clauses, { carried: found.rowKey }),
  );
  const changes = await found.finish();
  return { deleted: dropped.rows + changes.count(clauses), dropped, changes, reads };
}

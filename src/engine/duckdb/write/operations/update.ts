import { compileSkipping } from "../../../../sql/skipping.js";
import { describeRowChange } from "../../../history.js";
import type { UpdateOperation } from "../../../operation.js";
import { updatedValues } from "../../../rows/assignments.js";
import type { Clause } from "../../../rows/clauses.js";
import { inBatches } from "../batches.js";
import { ChangeTable } from "../changes/change-table.js";
import { applyClauses } from "../changes/clause-rows.js";
import { filesPassing, readSet } from "../table-rows.js";
import type { Target } from "../target.js";
import type { Work } from "../work.js";

export async function prepareUpdate(
  target: Target,
  { set, where }: UpdateOperation,
  countsColumns: boolean,
): Promise<Work> {
  const { table } = target;
  const values = updatedValues(target, set);
  const clauses: Clause[] = [{ id: 0, action: "update", values }];

  const predicate = target.predicate(where ?? "true");
  const mayMatch = compileSkipping(predicate);
  const files = filesPassing(table, await table.files(), mayMatch);
  const found = await ChangeTable.create(target, files, clauses, countsColumns);
  await inBatches(target, files, async (batch) => {
    const rows = await found.scan(batch, predicate);
    await found.add(applyClauses(target, rows, clauses, { carried: found.rowKey, counted: found.counted }));
  });
  const changes = await found.finish();
  const updated = changes.count(clauses);
  return {
    rows: { inserted: 0, updated, deleted: 0 },
    sourceRows: 0,
    changes,
    reads: readSet(table, files, mayMatch),
    describe: (figures) => describeRowChange("UPDATE", where, updated, figures),
  };
}

// Work on a table's files a batch at a time, so that scratch space need not hold them all.
import type { AddFile } from "../../../delta/actions.js";
import { isLocal } from "../../../storage/location.js";
import { type Split, splitFiles } from "../read/split-files.js";
import type { Target } from "./target.js";

/** Rows on their way to a remote table pass through scratch space, wherever they come from. */
export function batchSplit({ session, table }: Target): Split {
  return { bytes: session.scratch.batchBytes, countsLocalFiles: !isLocal(table.location) };
}

/** In order, and at least one. The files of a local table make a single batch. */
export function batchesOf(target: Target, files: readonly AddFile[]): (readonly AddFile[])[] {
  return splitFiles(target.table, files, batchSplit(target));
}

/**
 * Frees what each call of `work` defers before the next begins. The copies of a lone batch stay while
 * there is room, so that a commit need not fetch them again.
 */
export async function eachBatch<Batch>(
  target: Target,
  batches: readonly Batch[],
  work: (batch: Batch, position: number) => Promise<void>,
): Promise<void> {
  for (const [position, batch] of batches.entries()) {
    const release = target.checkpoint();
    try {
      await work(batch, position);
    } finally {
      if (batches.length > 1 || !target.session.scratch.canKeep()) await release();
    }
  }
}

export function inBatches(
  target: Target,
  files: readonly AddFile[],
  work: (batch: readonly AddFile[]) => Promise<void>,
): Promise<void> {
  return eachBatch(target, batchesOf(target, files), work);
}

/** Copies the rows of each batch in turn into a table that lasts until the operation is closed. */
export async function collectBatches<Batch>(
  target: Target,
  prefix: string,
  batches: readonly Batch[],
  select: (batch: Batch, rowsBefore: number) => Promise<string>,
): Promise<string> {
  const { session } = target;
  const table = session.uniqueName(prefix);
  target.defer(() => session.dropTable(table));
  let rowsBefore = 0;
  await eachBatch(target, batches, async (batch, position) => {
    const statement = position === 0 ? `CREATE TABLE ${table} AS` : `INSERT INTO ${table}`;
    const rows = await select(batch, rowsBefore);
    const [added] = await session.withinMemory(() => session.all(`${statement} ${rows}`));
    rowsBefore += Number(added?.Count);
  });
  return table;
}

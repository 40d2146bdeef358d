import pMap from "p-map";
import type { AddFile } from "../../../../delta/actions.js";
import { readDeletionVector, writeDeletionVectors } from "../../../../delta/files/deletion-vectors.js";
import { withWideBounds } from "../../../../delta/files/format-statistics.js";
import { BLOCK_ROWS, RowSet } from "../../../../delta/files/row-set.js";
import { physicalRows } from "../../../../delta/files/statistics.js";
import { blockBits } from "../../read/scan/row-masks.js";
import type { Uploads } from "../files/uploads.js";
import type { Target } from "../target.js";
import type { ChangeTable, TouchedFile } from "./change-table.js";

/** Bounds the memory of one step, and the size of one file of vectors. */
const VECTORS_PER_FILE = 1000;
const CONCURRENT_READS = 16;

/** Writes vectors that hide the changed rows, and gives each file's new `add`. `files` ascend by index. */
export async function hideChangedRows(
  target: Target,
  changes: ChangeTable,
  files: readonly TouchedFile[],
  uploads: Uploads,
): Promise<AddFile[]> {
  const { store } = target.session.options;
  const { location } = target.table;
  const adds: AddFile[] = [];
  for (let start = 0; start < files.length; start += VECTORS_PER_FILE) {
    const batch = files.slice(start, start + VECTORS_PER_FILE);
    const hidden = new Map(
      await pMap(
        batch,
        async ({ file: { deletionVector }, index }) =>
          [
            index,
            deletionVector ? await readDeletionVector(store, location, deletionVector) : new RowSet(),
          ] as const,
        { concurrency: CONCURRENT_READS },
      ),
    );
    for (const { file_index, block, bits } of await target.session.all(blocksSql(changes, batch))) {
      hidden.get(Number(file_index))?.addBlock(Number(block), bits as Uint8Array);
    }
    const written = await writeDeletionVectors(store, location, hidden.values());
    uploads.note(written);
    batch.forEach(({ file }, position) => {
      const stats = withWideBounds(file.stats, physicalRows(file) ?? 0);
      adds.push({ ...file, dataChange: true, stats, deletionVector: written.descriptors[position] });
    });
  }
  return adds;
}

function blocksSql(changes: ChangeTable, batch: readonly TouchedFile[]): string {
  return `SELECT file_index, row_position // ${BLOCK_ROWS} AS block, CAST(${blockBits("row_position")} AS BLOB) AS bits
    FROM (${changes.select("update", "delete")})
    WHERE file_index BETWEEN ${batch[0]?.index} AND ${batch.at(-1)?.index} GROUP BY ALL`;
}

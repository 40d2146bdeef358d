import { randomUUID } from "node:crypto";
import { rm, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Relation } from "../../engine/relation.js";
import { joinLocation } from "../../storage/location.js";
import { createScratchFolder } from "../../storage/scratch.js";
import type { Store } from "../../storage/store.js";
import type { SideFile, SideFiles } from "./record.js";

/** Below a table's folder. A file there is needed for as long as a run record names it. */
export const SIDE_FILES_FOLDER: string = "_deltaform/side";

/** What a run adds to the rows that its job keeps beside the table. */
export interface SideFilesUpdate {
  readonly layout: string;
  readonly kept: SideFiles["files"];
  readonly rows: Relation;
}

/** Like a record, the file is written before the commit, and counts only once a commit leads to it. */
export async function writeSideFiles(
  store: Store,
  table: string,
  update: SideFilesUpdate,
): Promise<SideFiles> {
  const { layout, kept, rows } = update;
  if ((await rows.count()) === 0) return { layout, files: kept };
  return { layout, files: [...kept, await writeSideFile(store, table, rows)] };
}

export async function writeSideFile(store: Store, table: string, rows: Relation): Promise<SideFile> {
  const folder = await createScratchFolder();
  try {
    const draft = join(folder, "rows.parquet");
    await rows.writeParquet(draft);
    const file = { path: `${SIDE_FILES_FOLDER}/${randomUUID()}.parquet`, size: (await stat(draft)).size };
    await store.upload(draft, joinLocation(table, file.path));
    return file;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

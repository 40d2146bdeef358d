import { partitionColumns } from "../../delta/files/partition-values.js";
import { isInRewriteFolder, partitionFolder } from "../../delta/files/paths.js";
import type { TableState } from "../../delta/table-state.js";
import { baseName, pathBelow } from "../../storage/location.js";
import { type FileEntry, listAll, type Store } from "../../storage/store.js";

export interface TableFile extends FileEntry {
  /** Such a folder may be a partition of an earlier partitioning, so the file is the table's only if the log names it. */
  readonly isInHiddenFolder: boolean;
}

const LOG_SUFFIX = "/_delta_log";

/** The files in a table's folder that vacuum may consider. Hidden files and nested tables are left out. */
export async function listTableFiles(store: Store, table: TableState): Promise<TableFile[]> {
  const isUniform = Object.keys(table.metadata.configuration).some(
    (key) => key.toLowerCase() === "delta.universalformat.enabledformats",
  );
  const otherTables = new Set<string>();
  const skipFolder = (path: string): boolean => {
    if (isInRewriteFolder(path)) return false;
    if (path.endsWith(LOG_SUFFIX)) otherTables.add(path.slice(0, -LOG_SUFFIX.length));
    if (path === "_change_data" || baseName(path).includes("=")) return false;
    return isHidden(baseName(path)) || (isUniform && path === "metadata");
  };
  const entries = await listAll(store, table.location, { recursive: true, skipFolder });

  const prefixes = partitionPrefixes(table);
  const isHiddenFolder = (name: string): boolean =>
    isHidden(name) && name !== "_change_data" && !prefixes.some((prefix) => name.startsWith(prefix));
  const isForeign = (folders: readonly string[]): boolean =>
    otherTables.size > 0 &&
    folders.some((_, depth) => otherTables.has(folders.slice(0, depth + 1).join("/")));
  return entries.flatMap((entry) => {
    const folders = pathBelow(table.location, entry.location)?.split("/").slice(0, -1);
    if (!folders || isHidden(baseName(entry.location)) || isForeign(folders)) return [];
    return {
      ...entry,
      isInHiddenFolder: !isInRewriteFolder(`${folders[0]}/`) && folders.some(isHiddenFolder),
    };
  });
}

function isHidden(name: string): boolean {
  return /^[._]/.test(name);
}

/** Under column mapping, folders bear a column's physical name, which may be one that it had before. */
function partitionPrefixes(table: TableState): string[] {
  return partitionColumns(table)
    .flatMap(({ field, key }) => [field.name, key])
    .map((name) => partitionFolder([name], {}).replace(/=.*/s, "="));
}

import type { TableState } from "../../delta/table-state.js";
import { baseName, joinLocation, pathBelow } from "../../storage/location.js";
import { type FileEntry, listAll, type Store } from "../../storage/store.js";

/** The files in a table's folder that are vacuum's to judge: none that is hidden, or another table's. */
export async function listTableFiles(store: Store, table: TableState): Promise<FileEntry[]> {
  const isUniform = "delta.universalFormat.enabledFormats" in table.metadata.configuration;
  const otherTables: string[] = [];
  const skipFolder = (path: string): boolean => {
    if (path.endsWith("/_delta_log")) otherTables.push(path.slice(0, -"_delta_log".length));
    if (path === "_change_data" || isPartitionFolder(baseName(path), table)) return false;
    return isHidden(path) || (isUniform && path === "metadata");
  };
  const entries = await listAll(store, table.location, { recursive: true, skipFolder });
  const foreign = otherTables.map((prefix) => joinLocation(table.location, prefix));
  return entries.filter(
    ({ location }) =>
      pathBelow(table.location, location) !== undefined &&
      !isHidden(location) &&
      !foreign.some((prefix) => location.startsWith(prefix)),
  );
}

function isHidden(path: string): boolean {
  return /^[._]/.test(baseName(path));
}

function isPartitionFolder(name: string, table: TableState): boolean {
  return table.metadata.partitionColumns.some((column) => name.startsWith(`${column}=`));
}

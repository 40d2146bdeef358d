// Checks that no manifest, source or other table is inside a table's folder, where vacuum would delete it.
import picomatch from "picomatch";
import { isLocal, pathBelow } from "../storage/location.js";
import { realLocation } from "./locations.js";
import type { InputManifest } from "./model.js";
import type { DeclaredTable, DeclaredTables } from "./table/names.js";
import type { YamlFile } from "./yaml/discover.js";
import type { Value } from "./yaml/value.js";

export function checkTableFolders(tables: DeclaredTables, manifests: readonly YamlFile[]): void {
  const holders = new Map<DeclaredTable, YamlFile>();
  for (const file of manifests) {
    const holder = tableAround(realLocation(file.location), tables);
    if (holder && !holders.has(holder)) holders.set(holder, file);
  }
  for (const [holder, { path }] of holders) {
    const message = `The folder of ${holder.name} holds the manifest ${path}, which vacuum would delete.`;
    locationKey(holder).error("manifest-in-table", message, "Give the table a folder of its own.");
  }
  for (const table of tables.items()) {
    if (table.location === undefined) continue;
    const location = realLocation(table.location);
    const first = tables.locatedAt(location);
    const outer = tableAround(parentOf(location), tables);
    if (first !== table) {
      locationKey(table).error(
        "duplicate-location",
        `${table.name} and ${first?.name} are both at ${table.location}.`,
        "Give each table a location of its own.",
      );
    } else if (outer && !holders.has(outer)) {
      locationKey(table).error(
        "nested-location",
        `${table.name} lies inside the folder of ${outer.name}, whose vacuum would delete it.`,
        "Give one of them another name or location.",
      );
    }
  }
}

export function checkSourceFolder(
  path: Value,
  { root, glob, format }: InputManifest & { kind: "path" },
  tables: DeclaredTables,
): void {
  const location = realLocation(root);
  const around = tableAround(location, tables);
  if (around) {
    const fix = `Move the files out of it. To read the table itself, write table: ${around.name}.`;
    path.error(
      "source-in-table",
      `This source lies in the folder of ${around.name}, where vacuum would delete it.`,
      fix,
    );
    return;
  }
  for (const [folder, table] of tables.byLocation) {
    const below = pathBelow(location, folder);
    if (below === undefined || (format && format !== "parquet")) continue;
    if (glob && !picomatch.isMatch(`${below}/part-00000.parquet`, glob)) continue;
    path.error(
      "table-in-source",
      `This source takes in the data files of ${table.name}.`,
      "Narrow the path, or keep the table elsewhere.",
    );
    return;
  }
}

/** The table whose folder is the location, or holds it. */
function tableAround(location: string, tables: DeclaredTables): DeclaredTable | undefined {
  for (let folder = location; folder !== ""; folder = parentOf(folder)) {
    const table = tables.locatedAt(folder);
    if (table) return table;
  }
  return undefined;
}

function parentOf(location: string): string {
  if (!isLocal(location) && location.split("/").length <= 3) return "";
  const parent = location.slice(0, Math.max(0, location.lastIndexOf("/")));
  return parent === "" && location.startsWith("/") && location !== "/" ? "/" : parent;
}

/** The key that decides the table's location, at which an error about the location is reported. */
function locationKey({ document }: DeclaredTable): Value {
  return document.get(["location", "renamedFrom"].find((key) => document.get(key).isWritten) ?? "name");
}

// The tables that a plan's checks belong to or read. With --target, some lie outside the selection.
import type { Project } from "../../manifest/model.js";
import { tablesChecked } from "../../manifest/table/checks.js";
import { tablesRead } from "../../operations/checks/run-check.js";
import type { Store } from "../../storage/store.js";
import { observeTables } from "../observe-table.js";
import type { Step } from "../plan.js";
import { type CheckedTable, checksOf } from "./due-checks.js";

/** `unselected` are all the others that had to be read to find `tables`. */
export async function findCheckedTables(
  store: Store,
  project: Project,
  selected: readonly CheckedTable[],
  steps: readonly Step[],
): Promise<{ tables: CheckedTable[]; unselected: CheckedTable[] }> {
  const known = new Map(selected.map((table) => [table.manifest.name, table]));
  const observe = async (isWanted: (name: string, reads: readonly string[]) => boolean): Promise<void> => {
    const wanted = project.tables.filter(
      (table) => !known.has(table.name) && isWanted(table.name, tablesChecked(table)),
    );
    for (const table of await observeTables(store, wanted))
      known.set(table.manifest.name, { ...table, definition: table.snapshot });
  };
  const changed = new Set(steps.map(({ table }) => table));
  await observe((_, reads) => reads.some((name) => changed.has(name)));
  const involved = new Set(
    [...known.values()].flatMap((table) =>
      // The old checks still apply if the step that edits them is left out.
      [...checksOf(table.definition), ...checksOf(table.snapshot)]
        .map(({ rule }) => tablesRead(table.manifest.name, rule))
        .filter((names) => names.some((name) => changed.has(name)))
        .flat(),
    ),
  );
  await observe((name) => involved.has(name));
  const all = [...known.values()];
  return {
    tables: all.filter(({ manifest }) => involved.has(manifest.name)),
    unselected: all.slice(selected.length),
  };
}

// A plan reads each table several times, and another run may commit, create or vacuum in between.
import pMap from "p-map";
import type { Diagnostic } from "../core/diagnostics.js";
import type { Store } from "../storage/store.js";
import { type ObservedTable, observeTable } from "./observe-table.js";

/** The errors that such a run can cause, although nothing is wrong. */
const RACE_SYMPTOMS: ReadonlySet<string> = new Set([
  "concurrent-write",
  "corrupt-log",
  "file-not-found",
  "folder-not-empty",
  "log-gap",
  "missing-data-file",
  "missing-record",
  "table-exists",
  "version-out-of-range",
]);
const TABLES_AT_ONCE = 16;

export function mayBeCausedByRace({ code }: Pick<Diagnostic, "code">): boolean {
  return RACE_SYMPTOMS.has(code);
}

/** Whether a plan with these diagnostics is worth making again, because its tables have moved on. */
export async function wasOvertaken(
  store: Store,
  tables: readonly ObservedTable[],
  diagnostics: readonly Diagnostic[],
): Promise<boolean> {
  if (!diagnostics.some(mayBeCausedByRace)) return false;
  const hasMoved = async ({ manifest, snapshot }: ObservedTable): Promise<boolean> =>
    (await observeTable(store, manifest)).snapshot?.version !== snapshot?.version;
  return (await pMap(tables, hasMoved, { concurrency: TABLES_AT_ONCE })).includes(true);
}

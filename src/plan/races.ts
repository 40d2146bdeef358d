// A plan reads each table several times, and another run may commit, create or vacuum in between.
import type { Diagnostic } from "../core/diagnostics.js";
import type { Store } from "../storage/store.js";
import { type ObservedTable, observeTables } from "./observe-table.js";

/** The errors that a concurrent commit, create or vacuum can cause, although nothing is wrong. */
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
  const now = await observeTables(
    store,
    tables.map(({ manifest }) => manifest),
  );
  return now.some(({ snapshot }, index) => snapshot?.version !== tables[index]?.snapshot?.version);
}

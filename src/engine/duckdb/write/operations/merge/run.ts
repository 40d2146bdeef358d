// What the passes of a merge share.
import type { CheckedExpression } from "../../../../../sql/check.js";
import type { MergeOperation } from "../../../../operation.js";
import type { Clause } from "../../../../rows/clauses.js";
import type { CompiledMerge } from "../../../../rows/merge-clauses.js";
import type { ChangeTable } from "../../changes/change-table.js";
import type { Target } from "../../target.js";
import type { StagedSource } from "./staged-source.js";

export interface MergeRun extends Omit<CompiledMerge, "source"> {
  readonly target: Target;
  readonly merge: MergeOperation;
  readonly source: StagedSource;
  readonly changes: ChangeTable;
  readonly prune: CheckedExpression | undefined;
}

/** The columns of which an update must change one to count; undefined where every update counts. */
export function comparedBy({ target, merge }: MergeRun, clauses: readonly Clause[]): number[] | undefined {
  if (!merge.skipUnchanged) return undefined;
  const incidental = new Set(merge.incidentalColumns?.map((name) => target.columns.find(name)));
  const assigned = new Set(updatesIn(clauses).flatMap(({ values }) => [...values.keys()]));
  return [...assigned].filter((index) => !incidental.has(index));
}

/** The table's columns that the merge's expressions read, that an update may keep or must count, and `compared`. */
export function columnsFor(
  { target, targetColumns, changes }: MergeRun,
  clauses: readonly Clause[],
  compared: readonly number[] = [],
): number[] {
  const updates = updatesIn(clauses);
  const counted = updates.length > 0 ? changes.counted : [];
  const kept = target.fields.flatMap(({ type }, index) =>
    updates.some(({ values }) => !values.has(index) || type.kind === "struct") ? [index] : [],
  );
  return [...new Set([...targetColumns, ...kept, ...counted, ...compared])];
}

function updatesIn(clauses: readonly Clause[]): Clause[] {
  return clauses.filter(({ action }) => action === "update");
}

import { formatNumber } from "../../core/text.js";
import type { RowCounts } from "../../engine/engine.js";
import type { Step } from "../../plan/plan.js";

export interface Totals {
  /** For each action that is not a job's, the number of tables that it is done to. */
  readonly tables: ReadonlyMap<Step["action"], number>;
  readonly jobs: number;
  /** Steps whose rows are in `rows`, and steps whose rows are known only after apply. */
  readonly counted: number;
  readonly uncounted: number;
  readonly rows: RowCounts;
}

export function totalsOf(steps: readonly Step[]): Totals {
  const tables = new Map<Step["action"], number>();
  for (const step of steps) if (!("job" in step)) tables.set(step.action, (tables.get(step.action) ?? 0) + 1);
  const counts = steps.flatMap((step) => ("rows" in step ? [step.rows] : []));
  const sum = (kind: keyof RowCounts): number =>
    counts.reduce((total, rows) => total + (rows?.[kind] ?? 0), 0);
  return {
    tables,
    jobs: steps.filter((step) => "job" in step).length,
    counted: counts.filter((rows) => rows !== null).length,
    uncounted: counts.filter((rows) => rows === null).length,
    rows: { inserted: sum("inserted"), updated: sum("updated"), deleted: sum("deleted") },
  };
}

/** "120 inserted, 8 updated, 0 deleted". */
export function describeRows({ inserted, updated, deleted }: RowCounts): string {
  return `${formatNumber(inserted)} inserted, ${formatNumber(updated)} updated, ${formatNumber(deleted)} deleted`;
}

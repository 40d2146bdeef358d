import { formatNumber } from "../../core/text.js";
import type { RowCounts } from "../../engine/engine.js";
import type { Step } from "../../plan/plan.js";
import { isIdle } from "./steps.js";

export interface Totals {
  /** For each action that is not a job's, the number of tables that it is done to. */
  readonly tables: ReadonlyMap<Step["action"], number>;
  /** Jobs that run, and jobs that only record an edit. */
  readonly jobs: number;
  readonly redefined: number;
  /** Steps whose rows are in `rows`, and steps whose rows are known only after apply. */
  readonly counted: number;
  readonly uncounted: number;
  readonly rows: RowCounts;
  readonly quarantined: number;
}

export function totalsOf(steps: readonly Step[]): Totals {
  const tables = new Map<Step["action"], number>();
  for (const step of steps)
    if (!("job" in step) && !isIdle(step)) tables.set(step.action, (tables.get(step.action) ?? 0) + 1);
  const running = steps.filter(({ action }) => action !== "redefine");
  // The rows that reach a quarantine are counted with their job.
  const counts = running.flatMap((step) =>
    "rows" in step && step.action !== "quarantine" ? [step.rows] : [],
  );
  const sum = (kind: keyof RowCounts): number =>
    counts.reduce((total, rows) => total + (rows?.[kind] ?? 0), 0);
  return {
    tables,
    jobs: running.filter((step) => "job" in step).length,
    redefined: steps.length - running.length,
    counted: counts.filter((rows) => rows !== null).length,
    uncounted: counts.filter((rows) => rows === null).length,
    rows: { inserted: sum("inserted"), updated: sum("updated"), deleted: sum("deleted") },
    quarantined: steps.reduce((total, step) => total + quarantinedBy(step), 0),
  };
}

export function quarantinedBy(step: Step): number {
  return ("quarantined" in step && step.quarantined) || 0;
}

/** "120 inserted, 8 updated, 0 deleted". */
export function describeRows({ inserted, updated, deleted }: RowCounts, quarantined: number): string {
  const counts = Object.entries({ inserted, updated, deleted, ...(quarantined > 0 && { quarantined }) });
  return counts.map(([done, count]) => `${formatNumber(count)} ${done}`).join(", ");
}

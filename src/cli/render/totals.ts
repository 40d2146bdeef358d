import { formatNumber } from "../../core/text.js";
import type { RowCounts } from "../../engine/engine.js";
import type { Step } from "../../plan/plan.js";

export interface Totals {
  readonly created: number;
  readonly altered: number;
  readonly jobs: number;
  /** Jobs whose rows are known only after apply, and so are missing from `rows`. */
  readonly uncounted: number;
  readonly rows: RowCounts;
  readonly vacuumed: number;
}

export function totalsOf(steps: readonly Step[]): Totals {
  const count = (...actions: Step["action"][]): number =>
    steps.filter((step) => actions.includes(step.action)).length;
  const jobs = steps.filter((step) => "job" in step);
  const sum = (kind: keyof RowCounts): number =>
    jobs.reduce((total, job) => total + (job.rows?.[kind] ?? 0), 0);
  return {
    created: count("create"),
    altered: count("alter", "rewrite"),
    jobs: jobs.length,
    uncounted: jobs.filter((job) => job.rows === null).length,
    rows: { inserted: sum("inserted"), updated: sum("updated"), deleted: sum("deleted") },
    vacuumed: count("vacuum"),
  };
}

/** "120 inserted, 8 updated, 0 deleted". */
export function describeRows({ inserted, updated, deleted }: RowCounts): string {
  return `${formatNumber(inserted)} inserted, ${formatNumber(updated)} updated, ${formatNumber(deleted)} deleted`;
}

import type { JobManifest, TableManifest } from "../manifest/model.js";
import type { SourcePin } from "../plan/jobs/pinned-source.js";
import type { PlanContext } from "../plan/task.js";
import type { Store } from "../storage/store.js";

/** What deciding on a run takes. */
export interface JobContext {
  readonly store: Store;
  readonly job: JobManifest;
  /** The hash of its definition. */
  readonly definition: string;
  /** Every job of the same target. */
  readonly siblings: readonly JobManifest[];
  readonly runTime: number;
  /** `--rerun` or `--resume`. */
  readonly override?: "rerun" | "resume";
  /** The input that a saved plan was reviewed with. */
  readonly pinnedSource?: SourcePin;
}

/** What moving its rows takes. */
export interface JobScope {
  readonly context: PlanContext;
  readonly job: JobManifest;
  readonly table: TableManifest;
}

/** Once a batch is committed, the period's run or the rerun has begun: what is left of it is ordinary new input. */
export function afterFirstBatch(context: JobContext): JobContext {
  return { ...context, override: undefined, job: { ...context.job, every: undefined } };
}

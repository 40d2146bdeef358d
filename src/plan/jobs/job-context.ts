import type { JobManifest, TableManifest } from "../../manifest/model.js";
import type { Store } from "../../storage/store.js";
import type { PlanContext } from "../task.js";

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
}

/** What moving its rows takes. */
export interface JobSetting {
  readonly context: PlanContext;
  readonly job: JobManifest;
  readonly table: TableManifest;
}

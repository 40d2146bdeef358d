import type { JobManifest } from "../manifest/model.js";
import type { Store } from "../storage/store.js";
import type { SourcePin } from "./sources/source-kind.js";

/** A job, and all that one plan has settled about it before its progress is read. */
export interface JobRequest {
  readonly job: JobManifest;
  /** The hash of its definition. */
  readonly definition: string;
  /** Every job of the same target. */
  readonly siblings: readonly JobManifest[];
  readonly runTime: number;
  /** `--rerun` or `--resume`. */
  readonly override?: "rerun" | "resume";
  /** The input that a reviewed plan was made with. */
  readonly pinnedSource?: SourcePin;
}

export interface JobContext extends JobRequest {
  readonly store: Store;
}

/** Once a batch is committed, the period's run or the rerun has begun: what is left of it is ordinary new input. */
export function afterFirstBatch<Request extends JobRequest>(request: Request): Request {
  return { ...request, override: undefined, job: { ...request.job, every: undefined } };
}

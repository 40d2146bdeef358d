import type { SourcePosition } from "../core/diagnostics.js";
import type { CommitInfo } from "../delta/actions.js";
import type { Engine, RowCounts } from "../engine/engine.js";
import type { EngineName, JobManifest } from "../manifest/model.js";
import type { SqlParameters } from "../sql/parameters.js";
import type { Store } from "../storage/store.js";
import type { Approval } from "./hazards.js";
import type { SourcePin } from "./jobs/pinned-source.js";
import type { Step } from "./plan.js";

/** What every part of one plan, and of the apply that follows it, shares. */
export interface PlanContext {
  readonly store: Store;
  /** The job's engine, or that of the steps which belong to no job. It starts on first use. */
  engine(job?: JobManifest): Promise<Engine>;
  engineName(job?: JobManifest): EngineName;
  /** Epoch milliseconds, read once for the whole run. */
  readonly runTime: number;
  /** `runTime` was asked for, and is not the clock's. */
  readonly isTimeChosen?: boolean;
  readonly parameters: SqlParameters;
  readonly approvals: readonly Approval[];
  /** False under `--no-preview`: no rows are read until apply. */
  readonly preview: boolean;
  /** An apply is likely to follow. */
  readonly willApply: boolean;
  /** Set where the apply is held to steps that were reviewed earlier. */
  readonly reviewed?: readonly Step[];
}

/** A step, and the means to carry it out. */
export interface Task {
  readonly step: Step;
  /** The manifest that asks for the step, for an error that has no place of its own. */
  readonly position?: SourcePosition;
  /** What the step was planned from, as plain data. The plan's id is a hash of these. */
  readonly pins: unknown;
  /** What a job or a clone reads, for a saved plan. */
  readonly input?: { readonly source: SourcePin; readonly inBatches?: true };
  /**
   * Looks at the table again, and works the step out afresh if it is not as planned. When it throws a
   * ConcurrentModificationError it has committed nothing, and is called again. So it is, once, when it misses a file.
   */
  run(commitInfo: CommitInfo): Promise<TaskResult>;
}

export interface TaskResult {
  /** The step as it ran; undefined when nothing was left to do. */
  readonly step: Step | undefined;
  /** The last version that the step committed. */
  readonly version?: number;
  readonly written?: {
    readonly rows: RowCounts;
    readonly filesAdded: number;
    readonly filesRemoved: number;
    readonly bytesWritten: number;
    /** Others' commits that came between the check of its guards and Spark's commit. */
    readonly overtakenBy?: readonly number[];
  };
}

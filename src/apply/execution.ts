// What an executor is given, and what it gives back.

import type { Diagnostic } from "../core/diagnostics.js";
import type { CommitInfo } from "../delta/actions.js";
import type { WriteResult } from "../engine/engine.js";
import type { ApplyContext } from "../plan/context.js";
import type { Step } from "../plan/plan.js";

/**
 * One attempt at one task. An executor looks at its table again, and works the step out afresh if that is not as
 * planned. When it throws a ConcurrentModificationError it has committed nothing, and is called again.
 */
export interface Execution extends ApplyContext {
  readonly commitInfo: CommitInfo;
  /** The engine's prepared result serves the first attempt only. */
  readonly isRetry: boolean;
}

export interface StepResult {
  /** The step as it ran; undefined when nothing was left to do. */
  readonly step: Step | undefined;
  /** The last version that the step committed. */
  readonly version?: number;
  /** What was noticed in rows that were read only now. */
  readonly warnings?: readonly Diagnostic[];
  readonly written?: Partial<
    Pick<WriteResult, "filesAdded" | "filesRemoved" | "bytesWritten" | "concurrentVersions">
  >;
}

export const NOTHING_TO_DO: StepResult = { step: undefined };

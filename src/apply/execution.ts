// What an executor is given, and what it gives back.

import type { Diagnostic } from "../core/diagnostics.js";
import type { CommitInfo } from "../delta/actions.js";
import { CommitChecks } from "../operations/checks/commit-checks.js";
import type { ApplyContext, RehearsalMode } from "../plan/context.js";
import { refuseBlocked } from "../plan/hazards.js";
import type { Step } from "../plan/plan.js";
import type { StepResult } from "../plan/step-result.js";

/**
 * One attempt at one task. An executor looks at its table again, and works the step out afresh if that is not as
 * planned. When it throws a ConcurrentModificationError it has committed nothing, and is called again.
 */
export interface Execution extends ApplyContext {
  readonly commitInfo: CommitInfo;
  /** The engine's prepared result serves the first attempt only. */
  readonly isRetry: boolean;
  /** How many failing rows a check keeps. */
  readonly checkSample?: number;
  /** Set when the store is a rehearsal's overlay. A step that is blocked then says so in its result, and goes on. */
  readonly rehearsal?: RehearsalMode;
}

export const NOTHING_TO_DO: StepResult = { step: undefined };

/** Fails a step that would have blocked the plan, except in a rehearsal, which has yet to show it. */
export function refuseIfBlocked(
  { rehearsal }: Execution,
  step: Step,
  diagnostics: readonly Diagnostic[],
): void {
  if (!rehearsal) refuseBlocked(step, diagnostics);
}

/** The checks of one attempt at a step. In a rehearsal a commit that fails them goes on, for later steps to be counted. */
export function checksOfStep({ rehearsal, checkSample }: Execution, table: string): CommitChecks {
  return new CommitChecks(table, {
    sample: rehearsal?.sample ?? checkSample,
    onlyRecords: rehearsal !== undefined,
  });
}

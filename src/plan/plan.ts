// A plan is plain data: `plan --format json` prints it as it is, and every renderer reads only this.
import { type Diagnostic, hasErrors } from "../core/diagnostics.js";
import type { RowCounts, RowSample } from "../engine/engine.js";
import type { JobMode } from "../operations/job-action.js";
import type { Change } from "./change.js";
import type { Hazard } from "./hazards.js";
import type { MaintenanceStep } from "./maintenance/steps.js";

export interface Plan {
  readonly formatVersion: 1;
  /** A hash of definitions, pins, hazards and delete counts; never of the clock. */
  readonly id: string;
  /** In running order. */
  readonly steps: readonly Step[];
  readonly diagnostics: readonly Diagnostic[];
}

export interface StepBase {
  readonly table: string;
  /** Why the step is needed, or why it is done this way. */
  readonly reason?: string;
  readonly hazards: readonly Hazard[];
  /** An error or a hazard that is not allowed stands in the way of this step. */
  readonly blocked?: true;
}

export interface DefinitionStep extends StepBase {
  readonly action: "create" | "alter" | "rewrite";
  readonly changes: readonly Change[];
  /** The data that a rewrite touches. */
  readonly rewrites?: { readonly files: number; readonly bytes: number };
}

export interface JobStep extends StepBase {
  readonly action: JobMode;
  readonly job: string;
  /** What the run reads, in words: "2 files, 1.3 MB". */
  readonly source?: string;
  /** Null when known only after apply. */
  readonly rows: RowCounts | null;
  /** What the run changes in the table's definition, by merging or overwriting its schema. */
  readonly changes?: readonly Change[];
  readonly sample?: readonly RowSample[];
}

export type Step = DefinitionStep | JobStep | MaintenanceStep;

/** What `--only` chooses from. */
export const STEP_GROUPS = ["tables", "jobs", "maintenance"] as const;

export type StepGroup = (typeof STEP_GROUPS)[number];

export function isMaintenance(step: Step): step is MaintenanceStep {
  return ["expire", "optimize", "vacuum", "generate"].includes(step.action);
}

export function isBlocked(plan: Plan): boolean {
  return hasErrors(plan.diagnostics) || plan.steps.some((step) => step.blocked);
}

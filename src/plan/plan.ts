// A plan is plain data: `plan --format json` prints it as it is, and every renderer reads only this.
import type { CatalogKind } from "../catalog/names.js";
import { type Diagnostic, hasErrors } from "../core/diagnostics.js";
import type { Change } from "../diff/change.js";
import type { RowCounts, RowSample } from "../engine/engine.js";
import type { JobMode } from "../operations/job-action.js";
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
  /** Set when its rows move on Spark. */
  readonly engine?: "spark";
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

/** A new table that starts with files: another table's, or those of a Parquet folder. */
export interface OriginStep extends StepBase {
  readonly action: "clone" | "convert";
  /** In words: "prod.orders at version 12". */
  readonly source: string;
  readonly shallow?: boolean;
  /** The definition that it starts with. The manifest's is applied by the next step. */
  readonly changes: readonly Change[];
  /** Null when known only after apply. */
  readonly data: { readonly files: number; readonly bytes: number } | null;
  readonly rows: RowCounts | null;
}

export interface RollbackStep extends StepBase {
  readonly action: "rollback";
  readonly toVersion: number;
  readonly changes: readonly Change[];
  readonly rows: RowCounts | null;
  /** The jobs whose runs are undone. */
  readonly jobs: readonly string[];
}

export interface DestroyStep extends StepBase {
  readonly action: "destroy";
  readonly location: string;
  /** Paths below the table's folder, in the order of their deletion. */
  readonly files: readonly string[];
  readonly bytes: number;
  /** The files in the folder that are not the table's own. */
  readonly kept: readonly string[];
}

/** Gives a table a name in a catalog, or takes it away. Neither touches the table. */
export interface CatalogStep extends StepBase {
  readonly action: "register" | "unregister";
  readonly catalog: CatalogKind;
  /** In full. */
  readonly name: string;
  readonly location: string;
  /** The schema that is created first, where the catalog lacks it. */
  readonly createsSchema?: string;
}

export type Step =
  CatalogStep | DefinitionStep | OriginStep | JobStep | MaintenanceStep | RollbackStep | DestroyStep;

/** What `--only` chooses from. */
export const STEP_GROUPS = ["tables", "jobs", "maintenance"] as const;

export type StepGroup = (typeof STEP_GROUPS)[number];

export function isMaintenance(step: Step): step is MaintenanceStep {
  return ["expire", "optimize", "vacuum", "generate"].includes(step.action);
}

export function isBlocked(plan: Plan): boolean {
  return hasErrors(plan.diagnostics) || plan.steps.some((step) => step.blocked);
}

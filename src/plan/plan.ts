// A plan is plain data: `plan --format json` prints it as it is, and every renderer reads only this.
import type { CatalogKind } from "../catalog/names.js";
import { type Diagnostic, hasErrors } from "../core/diagnostics.js";
import type { Change } from "../diff/change.js";
import type { RowCounts, RowSample } from "../engine/engine.js";
import type { CheckResult } from "../operations/checks/check.js";
import type { JobMode } from "../operations/job-action.js";
import type { KeyEdit } from "../progress/definition-text.js";
import type { Hazard } from "./hazards.js";

export interface Plan {
  readonly formatVersion: 1;
  /** A hash of definitions, inputs, hazards and delete counts; never of the clock. */
  readonly id: string;
  /** In running order. */
  readonly steps: readonly Step[];
  /** Absent when the plan runs no check. */
  readonly checks?: readonly CheckResult[];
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
  /** The indexes of the steps that it waits for. */
  readonly after?: readonly number[];
  /** Why its counts are known only after apply: "it runs on Spark". */
  readonly notRehearsed?: string;
}

export interface DefinitionStep extends StepBase {
  readonly action: "create" | "alter" | "rewrite";
  readonly changes: readonly Change[];
  /** The data that a rewrite touches. */
  readonly rewrites?: { readonly files: number; readonly bytes: number };
}

export interface JobStep extends StepBase {
  /** `redefine` records the edit of a job that has nothing to run, and moves no rows. */
  readonly action: JobMode | "redefine";
  readonly job: string;
  /** How the job's definition differs from the one that was last applied. */
  readonly edit?: readonly KeyEdit[];
  /** What the run reads, in words: "2 files, 1.3 MB". */
  readonly source?: string;
  /** Null when known only after apply. */
  readonly rows: RowCounts | null;
  /** What the run changes in the table's definition, by merging or overwriting its schema. */
  readonly changes?: readonly Change[];
  readonly sample?: readonly RowSample[];
  /** For each column that updates change, in how many rows. */
  readonly columnsChanged?: Readonly<Record<string, number>>;
  /** The bad rows that it leaves out, for the job's quarantine. */
  readonly quarantined?: number;
}

/** Appends the bad rows that a job has set aside to its quarantine, which is the step's table. */
export interface QuarantineStep extends StepBase {
  readonly action: "quarantine";
  readonly fromJob: string;
  /** Null when known only after apply. Rows that the quarantine was given before are not counted. */
  readonly rows: RowCounts | null;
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

export interface ExpireStep extends StepBase {
  readonly action: "expire";
  /** The condition that the expired rows satisfy. */
  readonly where: string;
  /** Null when known only after apply. */
  readonly rows: RowCounts | null;
}

export interface OptimizeStep extends StepBase {
  readonly action: "optimize";
  readonly zOrderBy?: readonly string[];
  readonly clusterBy?: readonly string[];
  readonly where?: string;
  /** Null when known only after apply. A plan's `into` is an estimate: sizes change as rows are written again. */
  readonly rewrites: {
    readonly files: number;
    readonly bytes: number;
    readonly deletionVectors: number;
    readonly into: number;
  } | null;
}

export interface GenerateStep extends StepBase {
  readonly action: "generate";
  /** Symlink manifests. Null when known only after apply. */
  readonly manifests: { readonly written: number; readonly deleted: number } | null;
}

export interface VacuumStep extends StepBase {
  readonly action: "vacuum";
  /** Paths below the table's folder: data, then log, then run records. */
  readonly files: readonly string[];
  readonly bytes: number;
  /** How many of `files` belong to the log, and how many to the run records. */
  readonly logFiles: number;
  readonly recordFiles: number;
  /** Null when the table keeps no history, and the files that earlier steps replace go too. */
  readonly oldestReadableVersion: number | null;
}

export type MaintenanceStep = ExpireStep | OptimizeStep | GenerateStep | VacuumStep;

export type Step =
  | CatalogStep
  | DefinitionStep
  | OriginStep
  | JobStep
  | QuarantineStep
  | MaintenanceStep
  | RollbackStep
  | DestroyStep;

/** What `--only` chooses from. */
export const STEP_GROUPS = ["tables", "jobs", "maintenance"] as const;

export type StepGroup = (typeof STEP_GROUPS)[number];

export function jobOf(step: Step): string | undefined {
  return "job" in step ? step.job : undefined;
}

/** Also true of a step whose rows are not counted yet. */
export function changesRows(step: Step): boolean {
  return (
    "rows" in step && (step.rows === null || step.rows.inserted + step.rows.updated + step.rows.deleted > 0)
  );
}

/** False while some of its figures are known only after apply. */
export function isCounted(step: Step): boolean {
  if (step.action === "vacuum") return step.oldestReadableVersion !== null;
  const figures = step as Partial<Record<"rows" | "rewrites" | "manifests" | "data", unknown>>;
  return ![figures.rows, figures.rewrites, figures.manifests, figures.data].includes(null);
}

export function hasUncountedDeletions(step: Step): boolean {
  return "rows" in step && step.rows === null && step.hazards.some(({ code }) => code === "deletes-rows");
}

export function isBlocked(plan: Plan): boolean {
  return hasErrors(plan.diagnostics) || plan.steps.some((step) => step.blocked);
}

/** Whether an apply of the plan would run any step. */
export function hasRunnableSteps(plan: Plan, keepGoing: boolean | undefined): boolean {
  return plan.steps.some((step) => !step.blocked) && (keepGoing || !isBlocked(plan));
}

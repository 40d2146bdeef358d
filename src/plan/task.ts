// A task is a planned step as data: `step` is what people see, and `work` is what its executor in src/apply needs.
// An executor is handed its store and engines. Only a prepared result is tied to the engine, and so the store, that made it.

import type { SourcePosition } from "../core/diagnostics.js";
import type { Snapshot, TableState } from "../delta/table-state.js";
import type { DiffOptions } from "../diff/inputs.js";
import type { JobManifest, Project, RowRetention, TableManifest, TableReference } from "../manifest/model.js";
import type { TableIdentity } from "../operations/clone/clone-definition.js";
import type { FolderFile } from "../operations/convert/parquet-folder.js";
import type { Conversion } from "../operations/convert/prepare-conversion.js";
import type { Destruction } from "../operations/destroy/prepare-destroy.js";
import type { OptimizeRequest } from "../operations/optimize/find-work.js";
import type { JobRequest } from "../progress/job-context.js";
import type { ObservedSource, SourcePin, TableVersionPin } from "../progress/sources/source-kind.js";
import type { OverlayChanges } from "../storage/overlay-store.js";
import type { PlannedChecks } from "./checks/planned-checks.js";
import type { ApplyContext } from "./context.js";
import type { Comparison } from "./definition/observe-definition.js";
import type { RowValidation } from "./definition/validate-rows.js";
import type { Approval } from "./hazards.js";
import type { CountedRun } from "./jobs/preview-run.js";
import type { VacuumedTable } from "./maintenance/holds.js";
import type { ObservedTable } from "./observe-table.js";
import type {
  CatalogStep,
  DefinitionStep,
  DestroyStep,
  ExpireStep,
  GenerateStep,
  JobStep,
  OptimizeStep,
  OriginStep,
  Plan,
  QuarantineStep,
  RollbackStep,
  StepBase,
  VacuumStep,
} from "./plan.js";
import type { StepResult } from "./step-result.js";
import type { Apply } from "./undo/last-apply.js";

interface TaskKinds {
  readonly definition: {
    readonly step: DefinitionStep;
    readonly work: {
      readonly manifest: TableManifest;
      readonly options: DiffOptions;
      readonly approvals: readonly Approval[];
      readonly comparison: Comparison;
      /** What the plan found out from the rows, with any rewrite ready to commit. */
      readonly validation?: RowValidation;
    };
  };
  readonly clone: {
    readonly step: OriginStep;
    readonly work: {
      readonly manifest: TableManifest;
      readonly source: TableReference;
      readonly shallow: boolean;
      /** Later steps were planned for a table with this id. */
      readonly identity: TableIdentity;
      /** Absent when the clone follows this plan's changes to its source. */
      readonly pinned?: TableVersionPin;
    };
  };
  readonly convert: {
    readonly step: OriginStep;
    readonly work: {
      readonly manifest: TableManifest;
      readonly files: readonly FolderFile[];
      readonly conversion: Conversion;
    };
  };
  readonly job: { readonly step: JobStep; readonly work: JobWork };
  readonly quarantine: {
    readonly step: QuarantineStep;
    /** `target` is the location of the job's target, and `manifest` is the quarantine's. */
    readonly work: { readonly job: JobManifest; readonly target: string; readonly manifest: TableManifest };
  };
  readonly restore: {
    readonly step: JobStep;
    readonly work: { readonly request: JobRequest; readonly planned: Snapshot };
  };
  readonly expire: {
    readonly step: ExpireStep;
    readonly work: { readonly manifest: TableManifest; readonly rule: RowRetention; readonly now: number };
  };
  readonly optimize: {
    readonly step: OptimizeStep;
    readonly work: { readonly location: string; readonly request: OptimizeRequest };
  };
  readonly generate: { readonly step: GenerateStep; readonly work: { readonly location: string } };
  readonly vacuum: { readonly step: VacuumStep; readonly work: VacuumWork };
  readonly rollback: {
    readonly step: RollbackStep;
    readonly work: { readonly manifest: TableManifest; readonly apply: Apply };
  };
  readonly destroy: {
    readonly step: DestroyStep;
    /** `others` are the declared tables that may share its files. */
    readonly work: { readonly destruction: Destruction; readonly others: readonly TableManifest[] };
  };
  readonly register: { readonly step: CatalogStep };
  readonly unregister: { readonly step: CatalogStep };
  /** A job that could not be planned. It is shown, and never run. */
  readonly blocked: { readonly step: JobStep };
}

export interface JobWork {
  readonly request: JobRequest;
  readonly table: TableManifest;
  /** The target as the earlier steps were to leave it. */
  readonly target: TableState;
  /** The location of the table that `badRows` names. */
  readonly quarantine?: string;
  /** The job's marks and the target's version before the plan; -1 for a new table. */
  readonly marks: string;
  readonly observedVersion: number;
  /** Absent when the source is known only after the earlier steps. */
  readonly source?: ObservedSource;
  /** The run that was counted, with the engine's result ready to commit. */
  readonly counted?: CountedRun;
}

export interface VacuumWork extends VacuumedTable {
  /** The only files that may go, unless `includesReplaced` adds those that this apply's own commits remove. */
  readonly files: readonly string[];
  readonly includesReplaced: boolean;
  readonly now: number;
  /** -1 for a new table. */
  readonly observedVersion: number;
}

interface TaskBase {
  /** The manifest that asks for the step, for an error that has no place of its own. */
  readonly position?: SourcePosition;
  /** What the step was planned from, as plain data. The plan's id is a hash of these. */
  readonly idInputs: unknown;
  /** What a job or a clone reads, which holds a reviewed plan to that input. */
  readonly input?: { readonly source: SourcePin; readonly inBatches?: true };
}

export type Task<Kind extends keyof TaskKinds = keyof TaskKinds> = {
  [One in Kind]: { readonly kind: One } & TaskKinds[One] & TaskBase;
}[Kind];

/** `after` holds the indexes of the earlier tasks that must succeed first. */
export type ScheduledTask = Task & { readonly after: readonly number[]; readonly rehearsed?: RehearsedWork };

/** What a step did on the overlay, ready to be published. */
export interface RehearsedWork {
  readonly result: StepResult;
  readonly changes: OverlayChanges;
}

/** A plan with all that applying it takes. It holds scratch space until it is closed. */
export interface PreparedPlan {
  readonly plan: Plan;
  /** The id that the first release gave the same work, where that differs. */
  readonly formerId?: string;
  /** The project that it was made from, if any. */
  readonly project?: Project;
  /** One for each step of the plan, in the same order. */
  readonly tasks: readonly ScheduledTask[];
  /** The tables as the plan found them. */
  readonly tables: readonly ObservedTable[];
  readonly checks?: PlannedChecks;
  readonly context: ApplyContext;
  close(): Promise<void>;
}

/** The task with its step changed in what all steps have in common. */
export function withStep<One extends Task>(task: One, changes: Partial<StepBase>): One {
  return { ...task, step: { ...task.step, ...changes } };
}

/** Whether it holds a prepared result, and so memory in its engine. */
export function holdsOpenWork(task: Task): boolean {
  if (task.kind === "job") return task.work.counted !== undefined;
  return task.kind === "definition" && task.work.validation?.rewrite !== undefined;
}

/** The task once its executor has used up the prepared result. */
export function withoutOpenWork(task: ScheduledTask): ScheduledTask {
  if (task.kind === "job") return { ...task, work: { ...task.work, counted: undefined } };
  if (task.kind !== "definition" || !holdsOpenWork(task)) return task;
  return { ...task, work: { ...task.work, validation: undefined } };
}

export function oneAfterAnother(tasks: readonly Task[]): ScheduledTask[] {
  return tasks.map((task, index) => ({ ...task, after: index === 0 ? [] : [index - 1] }));
}

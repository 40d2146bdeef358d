import type { TableState } from "../delta/table-state.js";
import type { JobManifest } from "../manifest/model.js";
import type { RunLog } from "../operations/runs/run-log.js";
import type { PlanContext } from "./context.js";
import type { ObservedTable } from "./observe-table.js";
import type { JobStep } from "./plan.js";
import type { FirstStep } from "./projection.js";
import type { Task } from "./task.js";

/** A table as the steps planned so far leave it. */
export interface PlannedTable extends ObservedTable {
  isDefined: boolean;
  /** Undefined while there is no table to work on. */
  state?: TableState;
  /** Its snapshot is what the definition and the jobs start from: the observed one, or a first step's. */
  runs?: RunLog;
  /** Its definition could not be planned, so nothing else of it can. */
  isBroken: boolean;
  isAltered: boolean;
  /** Its rows will not be those of `snapshot`. */
  rowsChange: boolean;
  /** `state.files()` are not the files that the next step will meet. */
  filesAreStale: boolean;
  /** It is cloned from a table that earlier steps change. */
  isProvisional: boolean;
  /** The index of its last task so far. */
  lastTask?: number;
  /** The steps that clone it. Its maintenance waits for them, so as not to delete what they need. */
  readonly clones: number[];
}

export function untouched(observed: ObservedTable): PlannedTable {
  const flags = { isDefined: false, isBroken: false, isAltered: false, isProvisional: false };
  return {
    ...observed,
    ...flags,
    state: observed.snapshot,
    rowsChange: false,
    filesAreStale: false,
    clones: [],
  };
}

export function startFrom(
  table: PlannedTable,
  { runs, changesRows, isProvisional = false }: FirstStep,
): void {
  table.runs = runs;
  table.state = runs.snapshot;
  table.isAltered = true;
  table.rowsChange = changesRows;
  table.isProvisional = isProvisional;
  table.filesAreStale = isProvisional;
}

export function changeRows(table: PlannedTable): void {
  table.rowsChange = true;
  table.filesAreStale = true;
}

/** How to plan the definition of a table that may not be there yet, or not yet as it will be. */
export function definitionContext(context: PlanContext, table: PlannedTable): PlanContext {
  if (table.runs?.snapshot === table.snapshot) return context;
  // A clone or conversion is a new table: it has no readers that a higher protocol could shut out.
  const asNew = table.snapshot ? [] : [{ code: "upgrades-protocol", table: table.manifest.name } as const];
  const preview = context.preview && !table.isProvisional;
  return { ...context, approvals: [...context.approvals, ...asNew], preview, keepsWork: false };
}

export function blockedTask(job: JobManifest, reason: string | undefined): Task {
  const step: JobStep = {
    table: job.target,
    job: job.name,
    action: job.action.mode,
    reason,
    rows: null,
    hazards: [],
    blocked: true,
  };
  return { kind: "blocked", step, idInputs: null };
}

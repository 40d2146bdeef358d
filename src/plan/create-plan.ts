import pMap from "p-map";
import type { Diagnostic } from "../core/diagnostics.js";
import { stableHash } from "../core/hash.js";
import type { EngineName, Project } from "../manifest/model.js";
import { runParameters } from "../sql/parameters.js";
import { openStore } from "../storage/open-store.js";
import type { Store } from "../storage/store.js";
import { Engines, engineOf } from "./engines.js";
import { finishTasks } from "./finish-tasks.js";
import type { Approval } from "./hazards.js";
import { tablesLeftBehind } from "./left-behind.js";
import { observeTable } from "./observe-table.js";
import { wasOvertaken } from "./overtaken.js";
import type { Plan } from "./plan.js";
import { Planner, type ScheduledTask } from "./planner.js";
import { type Selection, select } from "./selection.js";
import type { PlanContext } from "./task.js";
import { unusedAllows } from "./unused-allows.js";

export interface PlanOptions extends Selection {
  readonly store?: Store;
  readonly approvals?: readonly Approval[];
  /** `:run_time`, in epoch milliseconds; now by default. */
  readonly asOf?: number;
  /** False leaves row counts until apply, and reads no rows. */
  readonly preview?: boolean;
  /** Changed rows of each kind to show for each job. */
  readonly sample?: number;
  /** Moves the rows of every step, whatever the manifests say. */
  readonly engine?: EngineName;
  /** Bytes. */
  readonly memoryLimit?: number;
  /** Keeps the counted work, so that an apply of this plan need not do it again. */
  readonly willApply?: boolean;
  readonly signal?: AbortSignal;
  /** Hears what is being planned, in words. */
  readonly onProgress?: (activity: string) => void;
}

/** A plan with the means to apply it. It holds scratch space until it is closed. */
export interface PreparedPlan {
  readonly plan: Plan;
  /** The project that it was made from, if any. */
  readonly project?: Project;
  /** One for each step of the plan, in the same order. */
  readonly tasks: readonly ScheduledTask[];
  /** Finishes the bookkeeping of runs that were cut off just after their commit. What fails is left to the table's next step. */
  repairPins(): Promise<void>;
  close(): Promise<void>;
}

const TABLES_AT_ONCE = 16;
const MAX_ATTEMPTS = 3;

/** Compares a project with its tables. It writes nothing to any of them. */
export async function createPlan(project: Project, options: PlanOptions = {}): Promise<PreparedPlan> {
  for (let attempt = 1; ; attempt++) {
    const { prepared, isOvertaken } = await planOnce(project, options);
    if (!isOvertaken || attempt === MAX_ATTEMPTS) return prepared;
    await prepared.close();
  }
}

async function planOnce(
  project: Project,
  options: PlanOptions,
): Promise<{ prepared: PreparedPlan; isOvertaken: boolean }> {
  const selected = select(project, options);
  const { context, close } = openContext(project, options);
  try {
    options.onProgress?.("Reading tables");
    const tables = await pMap(selected.tables, (table) => observeTable(context.store, table), {
      concurrency: TABLES_AT_ONCE,
      signal: options.signal,
    });
    const planner = new Planner(context, project, tables, selected, options);
    await planner.planAll();
    const { tasks, diagnostics: found } = await finishTasks(context, project, tables, planner.tasks);
    const steps = tasks.map(({ task }) => task.step);
    const diagnostics: Diagnostic[] = [
      ...planner.diagnostics,
      ...found,
      ...(await tablesLeftBehind(context.store, project, tables)),
      ...unusedAllows(selected, steps),
    ];
    const repairPins = async (): Promise<void> => {
      for (const table of tables) await table.runs?.repairPins().catch(() => undefined);
    };
    const plan: Plan = { formatVersion: 1, id: planId(tasks), steps, diagnostics };
    const isOvertaken = await wasOvertaken(context.store, tables, diagnostics);
    return { prepared: { plan, project, tasks, repairPins, close }, isOvertaken };
  } catch (error) {
    await close();
    throw error;
  }
}

export function openContext(
  project: Pick<Project, "variables" | "engine">,
  options: PlanOptions,
): { context: PlanContext; close(): Promise<void> } {
  const { store = openStore(), asOf: runTime = Date.now(), memoryLimit, signal } = options;
  const parameters = { ...project.variables, ...runParameters(runTime) };
  const engines = new Engines({ store, parameters, memoryLimit, signal });
  const choice = { asked: options.engine, fallback: project.engine };
  const context: PlanContext = {
    store,
    engine: (job) => engines.get(engineOf(choice, job)),
    engineName: (job) => engineOf(choice, job),
    runTime,
    isTimeChosen: options.asOf !== undefined,
    parameters,
    approvals: options.approvals ?? [],
    preview: options.preview ?? true,
    willApply: options.willApply ?? false,
  };
  return { context, close: () => engines.close() };
}

export function planId(tasks: readonly ScheduledTask[]): string {
  const reviewed = tasks.map(({ task: { step, pins } }) => ({
    table: step.table,
    action: step.action,
    job: "job" in step ? step.job : undefined,
    deleted: "rows" in step ? step.rows?.deleted : undefined,
    hazards: step.hazards.map((hazard) => hazard.code),
    pins,
  }));
  return stableHash(reviewed).slice(0, 20);
}

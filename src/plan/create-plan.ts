import pMap from "p-map";
import type { Diagnostic } from "../core/diagnostics.js";
import type { EngineOptions } from "../engine/engine.js";
import type { EngineName, Project } from "../manifest/model.js";
import type { Store } from "../storage/store.js";
import { openContext } from "./context.js";
import { finishTasks } from "./finish-tasks.js";
import type { Approval } from "./hazards.js";
import { tablesLeftBehind } from "./left-behind.js";
import { type ObservedTable, observeTable } from "./observe-table.js";
import type { Plan, Step } from "./plan.js";
import { planId, projectPins } from "./plan-id.js";
import { planNames } from "./plan-names.js";
import { Planner, type ScheduledTask } from "./planner.js";
import { wasOvertaken } from "./races.js";
import type { Remainder } from "./review.js";
import { type Selection, select } from "./selection.js";
import { tablesTouched } from "./table-pins.js";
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
  /** Holds the apply to the plan's own input and counts, as when someone has reviewed a plan of this id. */
  readonly isReviewed?: boolean;
  /** Plans only what is left of a saved plan. */
  readonly remainder?: Remainder;
  readonly signal?: AbortSignal;
  /** Hears what is being planned, in words. */
  readonly onProgress?: (activity: string) => void;
  readonly onWork?: EngineOptions["onWork"];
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

export interface ProjectPlan extends PreparedPlan {
  readonly project: Project;
  /** The tables that its steps write or read. */
  readonly touched: readonly ObservedTable[];
  /** Epoch milliseconds. */
  readonly runTime: number;
}

const TABLES_AT_ONCE = 16;
const MAX_ATTEMPTS = 3;

/** Compares a project with its tables. It writes nothing to any of them. */
export async function createPlan(project: Project, options: PlanOptions = {}): Promise<ProjectPlan> {
  for (let attempt = 1; ; attempt++) {
    const { prepared, isOvertaken } = await planOnce(project, options);
    if (!isOvertaken || attempt === MAX_ATTEMPTS) return prepared;
    await prepared.close();
  }
}

async function planOnce(
  declared: Project,
  options: PlanOptions,
): Promise<{ prepared: ProjectPlan; isOvertaken: boolean }> {
  const { remainder } = options;
  const reviewed: Step[] = [...(remainder?.steps ?? [])];
  const { project, names, close, ...opened } = await openContext(declared, options);
  const context = remainder || options.isReviewed ? { ...opened.context, reviewed } : opened.context;
  try {
    const selected = select(project, options);
    options.onProgress?.("Reading tables");
    const tables = await pMap(selected.tables, (table) => observeTable(context.store, table), {
      concurrency: TABLES_AT_ONCE,
      signal: options.signal,
    });
    await remainder?.observe(context.store, project, tables);
    const planner = new Planner(context, project, tables, selected, options);
    await planner.planAll();
    const named = selected.changesDefinitions
      ? tables.filter(({ manifest }) => remainder?.hasTable(manifest.name) ?? true)
      : [];
    const naming = names && (await planNames(context.store, names, named, planner.tasks));
    const planned = [...planner.tasks, ...(naming?.tasks ?? [])];
    const { tasks, diagnostics: found } = await finishTasks(context, project, tables, planned);
    const steps = tasks.map(({ task }) => task.step);
    const diagnostics: Diagnostic[] = [...planner.diagnostics, ...(naming?.diagnostics ?? []), ...found];
    if (!remainder) {
      for (const step of steps) reviewed.push(step);
      diagnostics.push(
        ...(await tablesLeftBehind(context.store, project, tables)),
        ...unusedAllows(selected, steps),
      );
    }
    const repairPins = async (): Promise<void> => {
      for (const table of tables) await table.runs?.repairPins().catch(() => undefined);
    };
    const touched = tablesTouched(project, tables, steps);
    const id = planId(tasks, projectPins(project, touched));
    const plan: Plan = { formatVersion: 1, id, steps, diagnostics };
    const isOvertaken = await wasOvertaken(context.store, tables, diagnostics);
    return {
      prepared: { plan, project, tasks, touched, runTime: context.runTime, repairPins, close },
      isOvertaken,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

/** The same plan, with the findings of loading its project before its own. */
export function withDiagnostics(prepared: PreparedPlan, earlier: readonly Diagnostic[]): PreparedPlan {
  const { plan } = prepared;
  return { ...prepared, plan: { ...plan, diagnostics: [...earlier, ...plan.diagnostics] } };
}

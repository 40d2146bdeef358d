// Where planning a project starts: observe the tables, plan each step, then add what holds for all of them.

import type { Diagnostic } from "../core/diagnostics.js";
import type { Project } from "../manifest/model.js";
import type { ContextOptions } from "./context.js";
import { openContexts } from "./context.js";
import { finishTasks } from "./finish-tasks.js";
import { tablesLeftBehind } from "./left-behind.js";
import type { ObservedTable } from "./observe-table.js";
import { observeTables } from "./observe-table.js";
import { lakeIdentity, planOf, tablesTouched } from "./plan-id.js";
import { planNames } from "./plan-names.js";
import type { PlannerOptions } from "./planner.js";
import { Planner } from "./planner.js";
import { wasOvertaken } from "./races.js";
import type { Selection } from "./selection.js";
import { select } from "./selection.js";
import type { PreparedPlan } from "./task.js";
import { unusedAllows } from "./unused-allows.js";

export interface PlanOptions extends Selection, ContextOptions, PlannerOptions {
  /** Holds the apply to the plan's own input and counts, as when someone has reviewed a plan of this id. */
  readonly isReviewed?: boolean;
}

export interface ProjectPlan extends PreparedPlan {
  readonly project: Project;
  /** The tables that its steps write or read. */
  readonly touched: readonly ObservedTable[];
}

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
  const { remaining } = options;
  const { project, names, planning: context, applying, close } = await openContexts(declared, options);
  try {
    const selected = select(project, options);
    options.onProgress?.("Reading tables");
    const tables = await observeTables(context.store, selected.tables, options.signal);
    await remaining?.observe(context.store, project, tables);
    const planner = new Planner(context, project, tables, selected, options);
    await planner.planAll();
    const named = selected.changesDefinitions
      ? tables.filter(({ manifest }) => remaining?.hasTable(manifest.name) ?? true)
      : [];
    const naming = names && (await planNames(names, named, planner.tasks));
    const planned = [...planner.tasks, ...(naming?.tasks ?? [])];
    const { tasks, diagnostics: found } = await finishTasks(context, project, tables, planned);
    const steps = tasks.map(({ step }) => step);
    const diagnostics: Diagnostic[] = [...planner.diagnostics, ...(naming?.diagnostics ?? []), ...found];
    if (!remaining) {
      diagnostics.push(
        ...(await tablesLeftBehind(context.store, project, tables)),
        ...unusedAllows(selected, steps),
      );
    }
    const touched = tablesTouched(project, tables, steps);
    const plan = planOf(tasks, diagnostics, lakeIdentity(project, touched));
    const reviewed = remaining?.steps ?? (options.isReviewed ? steps : undefined);
    return {
      prepared: { plan, project, tasks, tables, touched, context: { ...applying, reviewed }, close },
      isOvertaken: await wasOvertaken(context.store, tables, diagnostics),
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

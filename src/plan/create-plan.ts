// Where planning a project starts: observe the tables, plan each step, then add what holds for all of them.

import type { Diagnostic } from "../core/diagnostics.js";
import type { Project } from "../manifest/model.js";
import { lacksScratchSpace } from "../storage/scratch.js";
import { planChecks } from "./checks/plan-checks.js";
import type { ContextOptions } from "./context.js";
import { openContexts } from "./context.js";
import { finishTasks } from "./finish-tasks.js";
import { editsBeforeLoad } from "./jobs/edits-before-load.js";
import { tablesLeftBehind } from "./left-behind.js";
import type { ObservedTable } from "./observe-table.js";
import { observeTables } from "./observe-table.js";
import type { Plan } from "./plan.js";
import { planIds, tablesTouched } from "./plan-id.js";
import { planNames } from "./plan-names.js";
import type { PlannerOptions } from "./planner.js";
import { Planner } from "./planner.js";
import { wasOvertaken } from "./races.js";
import type { RehearseStep } from "./rehearsal/rehearsal.js";
import { Rehearsal } from "./rehearsal/rehearsal.js";
import { withRehearsal } from "./rehearsal/rehearsed-tasks.js";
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

interface Attempt {
  readonly prepared: ProjectPlan;
  readonly isOvertaken: boolean;
  /** A step ran out of scratch space while the rehearsal held some. */
  readonly isCrowded: boolean;
}

const MAX_ATTEMPTS = 3;

export type CreatePlan = (project: Project, options?: PlanOptions) => Promise<ProjectPlan>;

/** Compares a project with its tables. It writes nothing to any of them. */
export async function planProject(
  project: Project,
  options: PlanOptions,
  rehearse: RehearseStep,
): Promise<ProjectPlan> {
  let skipReason = options.preview === false ? "previews are off" : undefined;
  for (let attempt = 1; ; attempt++) {
    const { prepared, isOvertaken, isCrowded } = await planOnce(project, options, rehearse, skipReason);
    if (isCrowded) skipReason = "the rehearsal does not fit in the scratch space";
    else if (!isOvertaken || attempt >= MAX_ATTEMPTS) return prepared;
    await prepared.close();
  }
}

async function planOnce(
  declared: Project,
  options: PlanOptions,
  rehearse: RehearseStep,
  skipReason: string | undefined,
): Promise<Attempt> {
  const { remaining } = options;
  const {
    project,
    names,
    planning: context,
    applying,
    overlay,
    close,
  } = await openContexts(declared, options);
  try {
    const selected = select(project, options);
    options.onProgress?.("Reading tables");
    const tables = await observeTables(context.store, selected.tables, options.signal);
    await remaining?.observe(context.store, project, tables);
    const rehearsal = new Rehearsal(context, overlay, tables, rehearse, { ...options, skipReason });
    const planner = new Planner(context, project, tables, selected, options, rehearsal);
    await planner.planAll();
    const named = selected.changesDefinitions
      ? tables.filter(({ manifest }) => remaining?.hasTable(manifest.name) ?? true)
      : [];
    const naming = names && (await planNames(names, named, planner.tasks));
    const planned = [...rehearsal.tasks, ...(naming?.tasks ?? [])];
    const outline = await finishTasks(context, project, tables, planned);
    const checks = await planChecks({
      ...{ project, rehearsal, tables: planner.definedTables(), tasks: outline.tasks },
      ...{ engine: context.embeddedEngine, sample: options.sample, signal: options.signal },
      changesDefinitions: selected.changesDefinitions,
    });
    const diagnostics: Diagnostic[] = [
      ...planner.diagnostics,
      ...(naming?.diagnostics ?? []),
      ...outline.diagnostics,
    ];
    const { tasks, diagnostics: rehearsed } = withRehearsal(checks.tasks, rehearsal, diagnostics);
    overlay.end();
    diagnostics.push(...rehearsed, ...checks.diagnostics);
    const steps = tasks.map(({ step }) => step);
    if (!remaining) {
      diagnostics.push(
        ...(await tablesLeftBehind(context.store, project, tables)),
        ...unusedAllows(selected, steps),
        ...(await editsBeforeLoad(tasks)),
      );
    }
    const touched = tablesTouched(project, tables, steps);
    const { id, formerId } = planIds(project, outline.tasks, touched, context.preview);
    const plan: Plan = {
      formatVersion: 1,
      id,
      steps,
      ...(checks.results.length > 0 && { checks: checks.results }),
      diagnostics,
    };
    const reviewed = remaining?.steps ?? (options.isReviewed ? steps : undefined);
    return {
      prepared: {
        plan,
        formerId,
        project,
        tasks,
        tables,
        touched,
        checks: checks.planned,
        context: { ...applying, reviewed, overlay },
        close,
      },
      isOvertaken: await wasOvertaken(context.store, tables, diagnostics),
      isCrowded: overlay.scratchBytes > 0 && diagnostics.some(lacksScratchSpace),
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

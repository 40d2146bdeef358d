// What holds for a step whatever its kind, and so is added once all are planned.

import pMap from "p-map";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import type { Project } from "../manifest/model.js";
import { commits, findRecentWriters, type RecentWriters, unsafeCoWriter } from "./co-writer.js";
import { hazardRaiser } from "./hazards.js";
import type { ObservedTable } from "./observe-table.js";
import type { Step } from "./plan.js";
import type { ScheduledTask } from "./planner.js";
import type { PlanContext, Task } from "./task.js";

const TABLES_AT_ONCE = 8;

export async function finishTasks(
  context: PlanContext,
  project: Project,
  observed: readonly ObservedTable[],
  planned: readonly ScheduledTask[],
): Promise<{ tasks: ScheduledTask[]; diagnostics: Diagnostic[] }> {
  const tables = new Map(observed.map((table) => [table.manifest.name, table]));
  const jobs = new Map(project.jobs.map((job) => [job.name, job]));
  const written = new Set(planned.flatMap(({ task: { step } }) => (commits(step) ? step.table : [])));
  const coWriters = await findCoWriters(
    context,
    observed.filter(({ manifest }) => written.has(manifest.name)),
  );

  const finish = (task: Task): Task => {
    const { step } = task;
    const table = tables.get(step.table);
    if (!table) return task;
    const job = "job" in step ? jobs.get(step.job) : undefined;
    const placed: Task = {
      ...task,
      position: (job ?? table.manifest).at("name"),
      run: async (commitInfo) => {
        // The step may cut from the log the commit that names a record.
        await table.runs?.repairPins();
        return task.run(commitInfo);
      },
    };
    const engine = movesRows(step) ? context.engineName(job) : undefined;
    const routed = engine === "spark" ? withStep(placed, (own) => ({ ...own, engine })) : placed;
    const writers = coWriters.get(step.table);
    if (writers === undefined || !commits(step)) return routed;
    if ("severity" in writers) return { ...routed, step: { ...routed.step, blocked: true } };
    const engines = project.jobs.flatMap((one) =>
      one.target === step.table && one.action.mode !== "restore" ? context.engineName(one) : [],
    );
    const message = unsafeCoWriter(
      writers,
      routed.step,
      new Set([...engines, ...(engine || engines.length === 0 ? [engine ?? context.engineName()] : [])]),
    );
    if (message === undefined) return routed;
    const allow = [...table.manifest.allow, ...(job?.allow ?? [])];
    const hazard = hazardRaiser(step.table, allow, context.approvals)("unsafe-co-writer", message);
    return withStep(routed, (own) => ({
      ...own,
      hazards: [...own.hazards, hazard],
      ...(!hazard.allowed && { blocked: true }),
    }));
  };

  const finished = new Map<ScheduledTask, ScheduledTask>();
  for (const scheduled of planned) {
    const after = scheduled.after.map((earlier) => finished.get(earlier) ?? earlier);
    finished.set(scheduled, { ...scheduled, task: finish(scheduled.task), after });
  }
  const diagnostics = [...coWriters.values()].filter((found) => found !== undefined && "severity" in found);
  return { tasks: [...finished.values()], diagnostics };
}

function movesRows(step: Step): boolean {
  return "job" in step ? step.action !== "restore" : ["rewrite", "expire", "optimize"].includes(step.action);
}

/** The task with its step changed, both as planned and as reported. */
function withStep(task: Task, change: (step: Step) => Step): Task {
  return {
    ...task,
    step: change(task.step),
    run: async (commitInfo) => {
      const result = await task.run(commitInfo);
      return { ...result, step: result.step && change(result.step) };
    },
  };
}

/** For each table on S3, who has lately written it, or why its history could not be read. */
async function findCoWriters(
  { store }: PlanContext,
  tables: readonly ObservedTable[],
): Promise<Map<string, RecentWriters | Diagnostic | undefined>> {
  const find = async ({
    manifest,
    snapshot,
  }: ObservedTable): Promise<RecentWriters | Diagnostic | undefined> => {
    try {
      return await findRecentWriters(store, manifest.location, snapshot);
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      return error.toDiagnostic(manifest.at("location"));
    }
  };
  return new Map(
    await pMap(tables, async (table) => [table.manifest.name, await find(table)] as const, {
      concurrency: TABLES_AT_ONCE,
    }),
  );
}

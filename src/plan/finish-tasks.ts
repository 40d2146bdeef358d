// What holds for a step whatever its kind, and so is added once all are planned.
import pMap from "p-map";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import type { Project } from "../manifest/model.js";
import { commits, findUnsafeCoWriter, withHazard } from "./co-writer.js";
import { hazardRaiser } from "./hazards.js";
import type { ObservedTable } from "./observe-table.js";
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
    const found = coWriters.get(step.table);
    if (found === undefined || !commits(step)) return placed;
    if (typeof found !== "string") return { ...placed, step: { ...step, blocked: true } };
    const allow = [...table.manifest.allow, ...(job?.allow ?? [])];
    return withHazard(placed, hazardRaiser(step.table, allow, context.approvals)("unsafe-co-writer", found));
  };

  const finished = new Map<ScheduledTask, ScheduledTask>();
  for (const scheduled of planned) {
    const after = scheduled.after.map((earlier) => finished.get(earlier) ?? earlier);
    finished.set(scheduled, { ...scheduled, task: finish(scheduled.task), after });
  }
  const diagnostics = [...coWriters.values()].filter((found) => typeof found === "object");
  return { tasks: [...finished.values()], diagnostics };
}

/** For each table, the hazard's message, or why its history could not be read. */
async function findCoWriters(
  { store }: PlanContext,
  tables: readonly ObservedTable[],
): Promise<Map<string, string | Diagnostic | undefined>> {
  const find = async ({ manifest, snapshot }: ObservedTable): Promise<string | Diagnostic | undefined> => {
    try {
      return snapshot && (await findUnsafeCoWriter(store, snapshot));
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

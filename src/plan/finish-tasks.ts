// Adds what holds for a step of any kind: the steps that it waits for, its place in a manifest, its engine,
// and the hazard of other writers on S3.

import pMap from "p-map";
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import type { Project } from "../manifest/model.js";
import { findRecentWriters, type RecentWriters, unsafeCoWriter } from "./co-writer.js";
import type { PlanContext } from "./context.js";
import type { Hazard } from "./hazards.js";
import { hazardRaiser } from "./hazards.js";
import type { ObservedTable } from "./observe-table.js";
import type { Step } from "./plan.js";
import { traitsOf } from "./step-traits.js";
import type { ScheduledTask } from "./task.js";
import { withStep } from "./task.js";

const TABLES_AT_ONCE = 8;

export async function finishTasks(
  context: PlanContext,
  project: Project,
  observed: readonly ObservedTable[],
  planned: readonly ScheduledTask[],
): Promise<{ tasks: ScheduledTask[]; diagnostics: Diagnostic[] }> {
  const tables = new Map(observed.map((table) => [table.manifest.name, table]));
  const jobs = new Map(project.jobs.map((job) => [job.name, job]));
  const written = new Set(planned.flatMap(({ step }) => (traitsOf(step).commits ? step.table : [])));
  const coWriters = await findCoWriters(
    context,
    observed.filter(({ manifest }) => written.has(manifest.name)),
  );

  const finish = (scheduled: ScheduledTask): ScheduledTask => {
    const task = withStep(scheduled, {
      after: [...new Set(scheduled.after)].sort((left, right) => left - right),
    });
    const { step } = task;
    const table = tables.get(step.table);
    if (!table) return task;
    const job = "job" in step ? jobs.get(step.job) : undefined;
    const placed = { ...task, position: (job ?? table.manifest).at("name") };
    const engine = traitsOf(step).usesEngine ? context.engineName(job) : undefined;
    const routed = engine === "spark" ? withStep(placed, { engine }) : placed;
    const writers = coWriters.get(step.table);
    if (writers === undefined || !traitsOf(step).commits) return routed;
    if ("severity" in writers) return withStep(routed, { blocked: true });
    const engines = project.jobs.flatMap((one) =>
      one.target === step.table && traitsOf({ action: one.action.mode }).usesEngine
        ? context.engineName(one)
        : [],
    );
    const message = unsafeCoWriter(
      writers,
      routed.step,
      new Set([...engines, ...(engine || engines.length === 0 ? [engine ?? context.engineName()] : [])]),
    );
    if (message === undefined) return routed;
    const allow = [...table.manifest.allow, ...(job?.allow ?? [])];
    const hazard = hazardRaiser(step.table, allow, context.approvals)("unsafe-co-writer", message);
    return withStep(routed, {
      hazards: [...step.hazards, hazard],
      ...(!hazard.allowed && { blocked: true }),
    });
  };

  const diagnostics = [...coWriters.values()].filter((found) => found !== undefined && "severity" in found);
  return { tasks: planned.map(finish), diagnostics };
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

/** An executor that works its step out again knows nothing of what `finishTasks` added to the planned one. */
export function withPlannedExtras(step: Step, { engine, hazards, after }: Step): Step {
  const isMissing = (code: Hazard["code"]): boolean => step.hazards.every((hazard) => hazard.code !== code);
  const added = hazards.filter(({ code }) => code === "unsafe-co-writer" && isMissing(code));
  return {
    ...step,
    ...(engine && { engine }),
    ...(after && { after }),
    hazards: [...step.hazards, ...added],
  };
}

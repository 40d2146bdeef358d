// A plan's id names what a reviewer agreed to. It is the same in any checkout, and at any time.
// Users hold ids from earlier releases, so the names of the keys that are hashed must never change.

import type { Diagnostic } from "../core/diagnostics.js";
import { stableHash } from "../core/hash.js";
import { clusteringPaths } from "../delta/clustering.js";
import { withFieldMetadata } from "../delta/column-rules.js";
import { mapFields } from "../delta/schema-walk.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { Field } from "../delta/types.js";
import { tablesFollowed } from "../manifest/job/source-tables.js";
import type { Project } from "../manifest/model.js";
import { isLocal, pathBelow } from "../storage/location.js";
import type { ObservedTable } from "./observe-table.js";
import type { Plan, Step } from "./plan.js";
import { hasUncountedDeletions, jobOf } from "./plan.js";
import type { Task } from "./task.js";

const ID_LENGTH = 20;

export function planOf(
  tasks: readonly Task[],
  diagnostics: readonly Diagnostic[],
  surroundings?: unknown,
): Plan {
  return {
    formatVersion: 1,
    id: hashOf(tasks, surroundings),
    steps: tasks.map(({ step }) => step),
    diagnostics,
  };
}

/**
 * `tasks` are as the planner made them, since whether they can be rehearsed depends on free scratch space. So where
 * only the rehearsal counts a step's deletions, the id holds the version of the table that they are counted on.
 */
export function planIds(
  project: Project,
  tasks: readonly Task[],
  touched: readonly ObservedTable[],
  isRehearsed: boolean,
): { id: string; formerId?: string } {
  const formerId = hashOf(tasks, lakeIdentity(project, touched));
  const deleting = new Set(
    tasks.flatMap(({ step }) => (hasUncountedDeletions(step) && !step.engine ? step.table : [])),
  );
  const versions = touched.flatMap(({ manifest, snapshot }) =>
    snapshot && deleting.has(manifest.name) ? snapshot.version : [],
  );
  if (!isRehearsed || versions.length === 0) return { id: formerId };
  return { id: stableHash({ formerId, versions }).slice(0, ID_LENGTH), formerId };
}

function hashOf(tasks: readonly Task[], surroundings: unknown): string {
  const hashed = tasks.map(({ step, idInputs }) => ({
    table: step.table,
    action: step.action,
    job: jobOf(step),
    deleted: "rows" in step ? step.rows?.deleted : undefined,
    hazards: step.hazards.map((hazard) => hazard.code),
    pins: idInputs,
  }));
  return stableHash({ steps: hashed, surroundings }).slice(0, ID_LENGTH);
}

/** Keeps a plan for one lake from passing for the same steps in another. */
export function lakeIdentity({ environment, folder }: Project, touched: readonly ObservedTable[]): unknown {
  const tables = touched.map(({ manifest: { name, location }, snapshot }) => ({
    name,
    // A local path outside the project may differ from one machine to the next.
    place: isLocal(location) ? pathBelow(folder, location) : location,
    id: snapshot?.metadata.id,
    definition: snapshot && definitionHashes(snapshot),
  }));
  return { environment, tables };
}

/** The observed tables that the steps write, read or clone. */
export function tablesTouched(
  project: Project,
  observed: readonly ObservedTable[],
  steps: readonly Step[],
): ObservedTable[] {
  const jobs = new Set(steps.map(jobOf));
  const clones = new Set(steps.flatMap(({ action, table }) => (action === "clone" ? table : [])));
  const names = new Set([
    ...steps.map(({ table }) => table),
    ...project.jobs.flatMap(({ name, source }) =>
      jobs.has(name) ? tablesFollowed(source).map((table) => table.name) : [],
    ),
    ...project.tables.map(({ name, from }) =>
      clones.has(name) && from?.kind === "clone" ? from.source.name : undefined,
    ),
  ]);
  return observed.filter(({ manifest }) => names.has(manifest.name));
}

/** A digest of each part of a definition. Saved plans store it, and its keys are shown to users. */
export function definitionHashes(table: TableDefinition): Record<string, string> {
  const { metadata, protocol } = table;
  const parts = {
    schema: mapFields(table.schema, withoutHighWaterMark),
    partitioning: metadata.partitionColumns,
    clustering: clusteringPaths(table),
    properties: metadata.configuration,
    description: metadata.description ?? null,
    protocol: [
      protocol.minReaderVersion,
      protocol.minWriterVersion,
      protocol.readerFeatures?.toSorted(),
      protocol.writerFeatures?.toSorted(),
    ],
  };
  return Object.fromEntries(
    Object.entries(parts).map(([name, part]) => [name, stableHash(part).slice(0, 32)]),
  );
}

/** Any append moves it, and that must not make a plan stale. */
function withoutHighWaterMark(field: Field): Field {
  return withFieldMetadata(field, { "delta.identity.highWaterMark": undefined });
}

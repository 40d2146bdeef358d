// What a plan assumes of a table: all of its definition, and none of its rows.
import { stableHash } from "../core/hash.js";
import { clusteringPaths } from "../delta/clustering.js";
import { withFieldMetadata } from "../delta/column-rules.js";
import { mapFields } from "../delta/schema-walk.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { Field } from "../delta/types.js";
import type { Project } from "../manifest/model.js";
import { tablesFollowed } from "./jobs/observe-source.js";
import type { ObservedTable } from "./observe-table.js";
import type { Step } from "./plan.js";
import { jobOf } from "./review.js";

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

/** The keys are stored in saved plans, and shown to users. */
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

/** Any append moves it. */
function withoutHighWaterMark(field: Field): Field {
  return withFieldMetadata(field, { "delta.identity.highWaterMark": undefined });
}

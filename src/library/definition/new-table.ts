import { createTable } from "../../apply/definition/commit-definition.js";
import { createOperation } from "../../apply/definition/operation-names.js";
import { DeltaformError, throwFirstError } from "../../core/errors.js";
import { assignColumnMapping, withoutColumnMapping } from "../../delta/column-mapping.js";
import { commit } from "../../delta/commit/commit.js";
import { ConcurrentModificationError } from "../../delta/commit/conflict-errors.js";
import { assertWritable } from "../../delta/features.js";
import { tableProperties } from "../../delta/properties.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot, TableDefinition } from "../../delta/table-state.js";
import type { StructType } from "../../delta/types.js";
import type { TableManifest } from "../../manifest/model.js";
import { clusteringColumns, withClustering } from "../../operations/definition/clustering.js";
import { withProperties, withSchema } from "../../operations/definition/edit-definition.js";
import { replaceDefinition } from "../../operations/restore/replace-definition.js";
import { swapActions, swapFiles } from "../../operations/restore/replace-files.js";
import { compare } from "../../plan/definition/observe-definition.js";
import type { Call } from "../call.js";

export type CreateMode = "create" | "createIfNotExists" | "replace" | "createOrReplace";

/** The first definition of a table. `inferredSchema` serves a manifest without columns. */
export async function newDefinition(
  manifest: TableManifest,
  inferredSchema?: StructType,
): Promise<TableDefinition> {
  const { diff } = await compare(manifest, undefined, { keepUndeclaredColumns: false, inferredSchema });
  throwFirstError(diff.diagnostics);
  return diff.after;
}

export async function createOrReplace(
  { store, signal }: Call,
  mode: CreateMode,
  manifest: TableManifest,
  name: string | undefined,
): Promise<void> {
  const { location } = manifest;
  const unnamed = await newDefinition(manifest);
  const definition = { ...unnamed, metadata: { ...unnamed.metadata, name } };
  const snapshot = await (mode === "replace" ? loadSnapshot : findSnapshot)(store, location);
  if (snapshot && mode === "createIfNotExists") return;
  if (snapshot && mode === "create") {
    throw new DeltaformError("table-exists", `There is already a table at ${location}.`, {
      fix: "Use createIfNotExists or createOrReplace, or choose another location.",
    });
  }
  const names = { replace: "REPLACE TABLE", createOrReplace: "CREATE OR REPLACE TABLE" };
  const operation = {
    ...createOperation(definition),
    ...(mode in names && { name: names[mode as keyof typeof names] }),
  };
  if (snapshot) {
    assertWritable(snapshot);
    const actions = swapActions(await swapFiles(snapshot, []));
    // It has no provenance, so a job whose rows it takes away blocks until it is told what to do.
    const request = { definition: inPlaceOf(snapshot, definition), actions, reads: { wholeTable: true } };
    await commit(store, { location, snapshot, operation, signal, ...request });
    return;
  }
  try {
    await createTable(store, manifest, definition, { operation, signal });
  } catch (error) {
    if (mode !== "createIfNotExists" || !(error instanceof ConcurrentModificationError)) throw error;
  }
}

/** The new columns are not the old ones, so they get column ids that the table has never used. */
function inPlaceOf(snapshot: Snapshot, definition: TableDefinition): TableDefinition {
  const maxColumnId = String(tableProperties(snapshot.metadata).maxColumnId);
  const unmapped = withSchema(definition, withoutColumnMapping(definition.schema));
  const renumbered = assignColumnMapping(
    withProperties(unmapped, { "delta.columnMapping.maxColumnId": maxColumnId }),
  );
  return replaceDefinition(snapshot, withClustering(renumbered, clusteringColumns(definition)));
}

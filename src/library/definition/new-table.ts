import { createOperation } from "../../apply/definition/operation-names.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { assignColumnMapping, withoutColumnMapping } from "../../delta/column-mapping.js";
import { commit } from "../../delta/commit/commit.js";
import { ConcurrentModificationError, ProtocolChangedError } from "../../delta/commit/conflict-errors.js";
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
import { checkFolderIsFree, compare } from "../../plan/definition/observe-definition.js";
import type { Store } from "../../storage/store.js";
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

export async function createTable(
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
    await assertFolderIsFree(store, manifest);
    await commit(store, { location, snapshot, operation, signal, definition, actions: [] });
  } catch (error) {
    if (mode !== "createIfNotExists" || !(error instanceof ConcurrentModificationError)) throw error;
  }
}

export async function assertFolderIsFree(store: Store, manifest: TableManifest): Promise<void> {
  const { location } = manifest;
  const occupied = await checkFolderIsFree(store, manifest);
  if (!occupied) return;
  if (await findSnapshot(store, location))
    throw new ProtocolChangedError({ location, version: 0, operation: undefined });
  throwFirstError([occupied]);
}

/** Without the position, which is in no file. */
export function throwFirstError(diagnostics: readonly Diagnostic[]): void {
  const error = diagnostics.find(({ severity }) => severity === "error");
  if (error) throw new DeltaformError(error.code, error.message, { fix: error.fix });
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

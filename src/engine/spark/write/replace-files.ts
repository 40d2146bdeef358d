// Commits new files and a new definition together. Spark cannot be given the exact definition to commit, so it
// writes the files to a temporary table inside the real one's folder, and deltaform then commits them itself.

import { randomUUID } from "node:crypto";
import { totalSize } from "../../../core/bytes.js";
import type { AddFile } from "../../../delta/actions.js";
import { commit } from "../../../delta/commit/commit.js";
import { CommitOutcomeUnknownError } from "../../../delta/commit/conflict-errors.js";
import { isFeatureEnabled, protocolWith, requiredFeatures } from "../../../delta/features.js";
import { newRewriteFolder } from "../../../delta/files/paths.js";
import { totalLiveRows } from "../../../delta/files/statistics.js";
import { serializeSchema } from "../../../delta/schema-json.js";
import { mapFields } from "../../../delta/schema-walk.js";
import { loadSnapshot } from "../../../delta/snapshot.js";
import type { TableDefinition } from "../../../delta/table-state.js";
import { joinLocation } from "../../../storage/location.js";
import type { Store } from "../../../storage/store.js";
import type { RowCounts, WriteResult } from "../../engine.js";
import { type CommitMetrics, type OperationRecord, removeActionFor } from "../../history.js";
import { type Options, SAVE_MODES } from "../connect/messages.js";
import { sqlRelation } from "../connect/session.js";
import { cannotSee } from "../errors.js";
import { type Branch, newRows } from "./changes.js";
import type { SparkCommitRequest, SparkTarget } from "./spark-target.js";

/** The properties that shape data files and their statistics. */
const FILE_PROPERTIES =
  /^delta\.(columnMapping\.|dataSkipping|randomizeFilePrefixes|randomPrefixLength|parquet\.|writePartitionColumns)/i;

export interface FileReplacement {
  readonly load: Branch;
  /** The files to remove. */
  readonly files: readonly AddFile[];
  readonly rows: RowCounts;
  readonly sameRows?: boolean;
  readonly settings: Options;
  describe(figures: CommitMetrics): OperationRecord;
}

export async function replaceFiles(
  target: SparkTarget,
  request: SparkCommitRequest,
  replacement: FileReplacement,
): Promise<WriteResult> {
  const { store, signal } = target.step.options;
  const { files, rows, sameRows = false } = replacement;
  const folder = newRewriteFolder();
  const started = Date.now();
  try {
    const written = await writeFiles(target, joinLocation(target.table.location, folder), replacement);
    const figures: CommitMetrics = {
      filesAdded: written.length,
      bytesAdded: totalSize(written),
      filesRemoved: files.length,
      bytesRemoved: totalSize(files),
      rowsWritten: rows.inserted + rows.updated,
      vectors: { added: 0, updated: 0, removed: files.filter((file) => file.deletionVector).length },
      ...{ changeFiles: 0, rowsCopied: 0, scanTime: 0, rewriteTime: Date.now() - started },
    };
    const { version } = await commit(store, {
      location: target.table.location,
      snapshot: request.snapshot,
      definition: target.table,
      actions: [
        ...(request.marks ?? []).map((txn) => ({ txn })),
        ...files.map((file) => ({ remove: removeActionFor(file, Date.now(), !sameRows) })),
        ...written.map((file) => ({
          add: { ...file, path: `${folder}/${file.path}`, dataChange: !sameRows },
        })),
      ],
      operation: replacement.describe(figures),
      reads: { files, wholeTable: true },
      rebase: !request.dependsOnOtherRows,
      commitInfo: request.commitInfo,
      signal,
    });
    return {
      version,
      rows,
      filesAdded: written.length,
      filesRemoved: files.length,
      bytesWritten: figures.bytesAdded,
    };
  } catch (error) {
    if (!(error instanceof CommitOutcomeUnknownError))
      await deleteFolder(store, joinLocation(target.table.location, folder)).catch(() => undefined);
    throw error;
  }
}

async function writeFiles(
  target: SparkTarget,
  location: string,
  { load, rows, settings }: FileReplacement,
): Promise<readonly AddFile[]> {
  const { step } = target;
  const { store } = step.options;
  await commit(store, {
    location,
    snapshot: undefined,
    definition: temporaryTableFor(target.table),
    actions: [],
    operation: { name: "CREATE TABLE" },
  });
  await step.assertSees(await loadSnapshot(store, location));
  const columns = target.fields.flatMap(({ type }, index) =>
    type.kind === "void" ? [] : target.columns.at(index),
  );
  const input = sqlRelation(`SELECT ${columns.join(", ")} FROM (${newRows(target, load)})`);
  await step.use(async (session) => {
    await session.configure(settings);
    await session.run({
      write: { input, format: "delta", path: step.path(location), mode: SAVE_MODES.append },
    });
  });
  const files = await (await loadSnapshot(store, location)).files();
  const expected = rows.inserted + rows.updated;
  if ((totalLiveRows(files) ?? (files.length > 0 ? expected : 0)) !== expected)
    throw cannotSee(`the rows that it wrote to ${location}`);
  // The temporary table's log is deleted, or other tools would take its folder for a table.
  await deleteFolder(store, joinLocation(location, "_delta_log"));
  return files;
}

/**
 * The definition of the temporary table. Its files have the same format as those of `table`, but it has no
 * constraints or column rules, because the rows are already complete and checked.
 */
function temporaryTableFor(table: TableDefinition): TableDefinition {
  const only = <Value>(entries: Readonly<Record<string, Value>>): Record<string, Value> =>
    Object.fromEntries(Object.entries(entries).filter(([key]) => FILE_PROPERTIES.test(key)));
  const schema = mapFields(table.schema, (field) => ({
    ...field,
    nullable: true,
    metadata: only(field.metadata),
  }));
  const metadata = {
    ...table.metadata,
    id: randomUUID(),
    schemaString: serializeSchema(schema),
    configuration: only(table.metadata.configuration),
  };
  const kept = ["materializePartitionColumns"].filter((feature) => isFeatureEnabled(table, feature));
  const protocol = protocolWith(undefined, [
    ...requiredFeatures({ schema, metadata, domains: new Map() }),
    ...kept,
  ]);
  return { schema, metadata, protocol, domains: new Map() };
}

async function deleteFolder(store: Store, folder: string): Promise<void> {
  const locations: string[] = [];
  for await (const { location } of store.list(folder, { recursive: true })) locations.push(location);
  await store.delete(locations, { emptyFoldersBelow: folder.slice(0, folder.lastIndexOf("/")) });
}

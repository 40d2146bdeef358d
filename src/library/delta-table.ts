import type { RecordBatch, Table } from "apache-arrow";
import { listLog } from "../delta/log/log-files.js";
import { loadSnapshot } from "../delta/snapshot.js";
import { type TableDetail, tableDetail } from "../operations/inspect/detail.js";
import { type HistoryEntry, tableHistory } from "../operations/inspect/history.js";
import {
  COUNT,
  check,
  checkOptional,
  checkOptions,
  invalidArgument,
  NAME,
  TABLE_RULES,
} from "./arguments.js";
import type { DeltaMergeBuilder, DeltaOptimizeBuilder, OptimizeOptions, TableBuilder } from "./builders.js";
import { atTimestamp, atVersion, clone, convert, restore } from "./copies.js";
import { addFeature, dropFeature, upgradeProtocol } from "./definition/protocol.js";
import { startTable } from "./definition/table-builder.js";
import { type Handle, handleAt, handleNamed, handles, NAME_RULES } from "./handle.js";
import { generate, startOptimize, vacuum } from "./maintenance.js";
import type * as Options from "./options.js";
import type { CommitResult, RestoreMetrics, VacuumMetrics, WriteMetrics } from "./results.js";
import { deleteRows, updateRows } from "./rows/change-rows.js";
import { startMerge } from "./rows/merge.js";
import { countRows, readBatches, readRows, readTable } from "./rows/read.js";
import { writeRows, writeTable } from "./rows/write.js";

/** Rows to write or merge: plain objects, Arrow data, files, or the latest version of another table. */
export type TableData = Options.DataOr<DeltaTable>;

export interface DeltaTableBuilder extends TableBuilder<DeltaTable> {}

/**
 * A Delta table, under the names of Delta's Python API. Every call starts from the table's latest version,
 * and frees all that it used before it returns.
 *
 * @example
 * const orders = await DeltaTable.forPath("lake/orders");
 * await orders.delete("status = :status", { parameters: { status: "void" } });
 */
export class DeltaTable {
  /** The table's absolute path, or its URL. */
  readonly location: string;
  readonly #handle: Handle;

  private constructor(handle: Handle) {
    if (!handle?.store)
      throw invalidArgument("A DeltaTable is not made with new.", "Call DeltaTable.forPath.");
    this.location = handle.location;
    this.#handle = handle;
    handles.set(this, handle);
  }

  static #wrap(handle: Handle): DeltaTable {
    return new DeltaTable(handle);
  }

  static async #open(handle: Handle): Promise<DeltaTable> {
    await loadSnapshot(handle.store, handle.location);
    return new DeltaTable(handle);
  }

  /** The table at a path or URL. */
  static async forPath(path: string, options: Options.TableOptions = {}): Promise<DeltaTable> {
    checkOptions("forPath", options, TABLE_RULES);
    return DeltaTable.#open(handleAt(path, options));
  }

  /** The table that a project declares, or a catalog knows, under this name. */
  static async forName(name: string, options: Options.NameOptions = {}): Promise<DeltaTable> {
    checkOptions("forName", options, NAME_RULES);
    return DeltaTable.#open(await handleNamed(name, options));
  }

  /** Whether there is a Delta log at the path, readable or not. A storage failure is thrown, never taken for a no. */
  static async isDeltaTable(path: string, options: Options.TableOptions = {}): Promise<boolean> {
    checkOptions("isDeltaTable", options, TABLE_RULES);
    const { store, location } = handleAt(path, options);
    return (await listLog(store, location)).length > 0;
  }

  /** Makes a folder of Parquet files a table, where they are. A table is left as it is. */
  static async convertToDelta(path: string, options: Options.ConvertOptions = {}): Promise<DeltaTable> {
    return new DeltaTable(await convert(path, options));
  }

  /** Writes to the table at a path or URL, and creates it from the data's columns if there is none. */
  static write(
    path: string,
    data: TableData,
    options: Options.WriteTableOptions = {},
  ): Promise<WriteMetrics> {
    return writeTable(path, data, options);
  }

  /** Refuses if the table exists. */
  static create(options: Options.NameOptions = {}): DeltaTableBuilder {
    return startTable("create", options, DeltaTable.#wrap);
  }

  /** Leaves a table that exists as it is, whatever its columns. */
  static createIfNotExists(options: Options.NameOptions = {}): DeltaTableBuilder {
    return startTable("createIfNotExists", options, DeltaTable.#wrap);
  }

  /** Gives a table a new definition and no rows, as its next version. Refuses if there is no table. */
  static replace(options: Options.NameOptions = {}): DeltaTableBuilder {
    return startTable("replace", options, DeltaTable.#wrap);
  }

  static createOrReplace(options: Options.NameOptions = {}): DeltaTableBuilder {
    return startTable("createOrReplace", options, DeltaTable.#wrap);
  }

  /** The same table, under this name in the expressions of a merge. */
  alias(name: string): DeltaTable {
    check("An alias", name, NAME);
    return new DeltaTable({ ...this.#handle, alias: name });
  }

  /** The rows as one Arrow table, in memory. */
  toArrow(options: Options.BatchOptions = {}): Promise<Table> {
    return readTable(this.#handle, options);
  }

  /** The rows of one version as a stream, in bounded memory. Read it to its end, `break`, or abort it. */
  toArrowBatches(options: Options.BatchOptions = {}): AsyncGenerator<RecordBatch, void, undefined> {
    return readBatches(this.#handle, options, "toArrowBatches");
  }

  /** The rows as plain objects, in memory. `Row` is the caller's word: it is not checked. */
  toRows<Row extends object = Record<string, unknown>>(options: Options.RowOptions = {}): Promise<Row[]> {
    return readRows(this.#handle, options) as Promise<Row[]>;
  }

  count(options: Omit<Options.ReadOptions, "columns" | "limit"> = {}): Promise<number> {
    return countRows(this.#handle, options);
  }

  write(data: TableData, options: Options.WriteOptions = {}): Promise<WriteMetrics> {
    return writeRows(this.#handle, data, options);
  }

  update(options: Options.UpdateOptions): Promise<WriteMetrics> {
    return updateRows(this.#handle, options);
  }

  /** Deletes the rows that satisfy the condition; without one, every row. */
  delete(condition?: string, options: Options.CommitOptions = {}): Promise<WriteMetrics> {
    return deleteRows(this.#handle, condition, options);
  }

  /** SQL's MERGE. Expressions know the two sides as `target` and `source`, unless they have aliases. */
  merge(source: TableData, condition: string, options: Options.MergeOptions = {}): DeltaMergeBuilder {
    return startMerge(this.#handle, source, condition, options);
  }

  /** Deletes for good the files that no version in the retention needs, and the expired log. */
  vacuum(retentionHours?: number, options: Options.VacuumOptions = {}): Promise<VacuumMetrics> {
    return vacuum(this.#handle, retentionHours, options);
  }

  /** The commits, newest first. */
  async history(limit?: number): Promise<HistoryEntry[]> {
    checkOptional("The limit of history", limit, COUNT);
    const { store, location } = this.#handle;
    return tableHistory(store, await loadSnapshot(store, location), limit);
  }

  /** The fields of Spark's DESCRIBE DETAIL, with the version, row count and columns. */
  async detail(): Promise<TableDetail> {
    const { store, location } = this.#handle;
    return tableDetail(store, await loadSnapshot(store, location));
  }

  /** Lists the live files under `_symlink_format_manifest/`, for engines that cannot read the log. */
  generate(mode: "symlink_format_manifest", options: Options.AbortOptions = {}): Promise<void> {
    return generate(this.#handle, mode, options);
  }

  optimize(options: OptimizeOptions = {}): DeltaOptimizeBuilder {
    return startOptimize(this.#handle, options);
  }

  /** Brings back an earlier version's rows, definition and job progress, as a new version. */
  async restoreToVersion(version: number, options: Options.AbortOptions = {}): Promise<RestoreMetrics> {
    return restore(this.#handle, atVersion(version), options);
  }

  async restoreToTimestamp(
    timestamp: Options.Timestamp,
    options: Options.AbortOptions = {},
  ): Promise<RestoreMetrics> {
    return restore(this.#handle, atTimestamp(timestamp), options);
  }

  /** Copies the table to a path or URL, and returns the copy. */
  async clone(target: string, options: Options.CloneOptions = {}): Promise<DeltaTable> {
    return new DeltaTable(await clone(this.#handle, {}, target, options));
  }

  async cloneAtVersion(
    version: number,
    target: string,
    options: Options.CloneOptions = {},
  ): Promise<DeltaTable> {
    return new DeltaTable(await clone(this.#handle, atVersion(version), target, options));
  }

  async cloneAtTimestamp(
    timestamp: Options.Timestamp,
    target: string,
    options: Options.CloneOptions = {},
  ): Promise<DeltaTable> {
    return new DeltaTable(await clone(this.#handle, atTimestamp(timestamp), target, options));
  }

  /** Raises the protocol to at least these versions. Older clients are shut out. */
  upgradeTableProtocol(
    readerVersion: number,
    writerVersion: number,
    options: Options.AbortOptions = {},
  ): Promise<CommitResult> {
    return upgradeProtocol(this.#handle, readerVersion, writerVersion, options);
  }

  addFeatureSupport(featureName: string, options: Options.AbortOptions = {}): Promise<CommitResult> {
    return addFeature(this.#handle, featureName, options);
  }

  /** A feature that readers need goes only with the table's history, which `truncateHistory` permits. */
  dropFeatureSupport(
    featureName: string,
    options: Options.AbortOptions & { readonly truncateHistory?: boolean } = {},
  ): Promise<CommitResult> {
    return dropFeature(this.#handle, featureName, options);
  }
}

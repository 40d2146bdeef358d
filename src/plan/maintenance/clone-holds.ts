// The files of one table that the project's shallow clones still need.
import pMap from "p-map";
import { findSnapshot } from "../../delta/snapshot.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import { externalFiles, hasExternalFiles } from "../../operations/vacuum/needed-files.js";
import type { Store } from "../../storage/store.js";
import type { PlanContext } from "../context.js";
import { expiryTime, retentionOf } from "./inputs.js";

export type FilesUsedByClones = ReadonlyMap<TableManifest, readonly string[]>;

const TABLES_AT_ONCE = 4;
const usedByPlan = new WeakMap<PlanContext, Promise<FilesUsedByClones>>();

/**
 * Every table's files outside its own folder, read once for a plan. They come from the logs and not the
 * manifests, because a clone still uses the files after its `from` is removed.
 */
export function filesUsedByClones(context: PlanContext, project: Project): Promise<FilesUsedByClones> {
  const used =
    usedByPlan.get(context) ?? readFilesUsedByClones(context.store, project.tables, expiryTime(context));
  usedByPlan.set(context, used);
  return used;
}

/** The tables that used another's files when the plan was made, or may have begun to. All, if the plan never looked. */
export async function possibleClones(
  context: PlanContext,
  { tables }: Project,
): Promise<readonly TableManifest[]> {
  const planned = await usedByPlan.get(context);
  return planned
    ? tables.filter((table) => table.from?.kind === "clone" || planned.get(table)?.length)
    : tables;
}

export async function readFilesUsedByClones(
  store: Store,
  tables: readonly TableManifest[],
  now: number,
): Promise<FilesUsedByClones> {
  const usedBy = async (table: TableManifest): Promise<[TableManifest, string[]]> => {
    const snapshot = await findSnapshot(store, table.location);
    const isDeclaredClone = table.from?.kind === "clone" && table.from.shallow;
    if (!snapshot || !(isDeclaredClone || (await hasExternalFiles(snapshot)))) return [table, []];
    // A table that is never vacuumed never gives up a version that its log still has.
    const retention = table.retention.vacuum ? retentionOf(table, snapshot) : Infinity;
    return [table, await externalFiles(store, snapshot, now - retention)];
  };
  return new Map(await pMap(tables, usedBy, { concurrency: TABLES_AT_ONCE }));
}

// The files that a table's incremental readers and shallow clones still need, even past the table's retention.
import { pMapIterable } from "p-map";
import type { AddFile, RemoveFile } from "../../delta/actions.js";
import { readCommit } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import { pathBelow } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import { provenanceOf } from "../provenance.js";
import { FileHistory, locationsOf } from "./file-history.js";

const COMMITS_AT_ONCE = 8;

export async function liveFiles(table: Snapshot): Promise<string[]> {
  return (await table.files()).flatMap((file) => locationsOf(table.location, file));
}

/** Whether a live or lately removed file of the table lies outside its folder. */
export async function hasExternalFiles(table: Snapshot): Promise<boolean> {
  const isOutside = (file: AddFile | RemoveFile): boolean =>
    locationsOf(table.location, file).some((location) => pathBelow(table.location, location) === undefined);
  return (await table.files()).some(isOutside) || (await table.tombstones()).some(isOutside);
}

/** The files outside a shallow clone's folder that it has now, or had at any time after `since`. */
export async function externalFiles(store: Store, clone: Snapshot, since: number): Promise<string[]> {
  const needed = [await liveFiles(clone)];
  for (const tombstone of await clone.tombstones()) {
    if ((tombstone.deletionTimestamp ?? Infinity) > since)
      needed.push(locationsOf(clone.location, tombstone));
  }
  for await (const { modifiedAt, removed } of new FileHistory(store, clone).newestFirst()) {
    needed.push(removed.flatMap(({ locations, removedAt }) => (removedAt > since ? locations : [])));
    if (modifiedAt <= since) break;
  }
  return needed.flat().filter((location) => pathBelow(clone.location, location) === undefined);
}

/** The files in which a reader that has got as far as `version` will find the new rows, or the changes. */
export async function unreadFiles(
  store: Store,
  table: Snapshot,
  version: number,
  reads: "newRows" | "changes",
): Promise<string[]> {
  const filesOf = async (next: number): Promise<string[]> => {
    const actions = (await readCommit(store, table.location, next)) ?? [];
    const step = provenanceOf(actions.find((action) => "commitInfo" in action)?.commitInfo)?.action;
    if (reads === "newRows" && step === "expire") return [];
    const added = actions.flatMap((action) => ("add" in action && action.add.dataChange ? action.add : []));
    const removed = actions.flatMap((action) =>
      "remove" in action && action.remove.dataChange ? action.remove : [],
    );
    const feed = actions.flatMap((action) => ("cdc" in action ? action.cdc : []));
    const changes = feed.length > 0 ? feed : [...added, ...removed];
    return (reads === "newRows" ? added : changes).flatMap((file) => locationsOf(table.location, file));
  };
  const versions = Array.from(
    { length: Math.max(0, table.version - version) },
    (_, index) => version + 1 + index,
  );
  const needed: string[][] = [];
  for await (const files of pMapIterable(versions, filesOf, { concurrency: COMMITS_AT_ONCE }))
    needed.push(files);
  return needed.flat();
}

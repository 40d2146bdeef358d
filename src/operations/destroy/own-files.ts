// Which files in a table's folder are its own. Whatever its log does not vouch for is someone else's.

import { pMapIterable } from "p-map";
import { compareText } from "../../core/text.js";
import type { Action } from "../../delta/actions.js";
import { isInRewriteFolder } from "../../delta/files/paths.js";
import { listCommits, readCommit } from "../../delta/history.js";
import type { Snapshot } from "../../delta/table-state.js";
import { isDraft } from "../../storage/drafts.js";
import { pathBelow } from "../../storage/location.js";
import { listAll, type SkippedEntry, type Store } from "../../storage/store.js";
import { isClonedCopy } from "../clone/clone-files.js";
import { storedLocations } from "../restore/files-present.js";

export interface FolderEntry {
  /** Below the table's folder. */
  readonly path: string;
  readonly size: number;
}

/** Each list is in order of path. */
export interface FolderContents {
  /** Data, change and deletion vector files. */
  readonly data: readonly FolderEntry[];
  /** Run records and symlink manifests. */
  readonly bookkeeping: readonly FolderEntry[];
  readonly log: readonly FolderEntry[];
  readonly others: readonly FolderEntry[];
}

const COMMITS_AT_ONCE = 8;
const BOOKKEEPING = /^(_deltaform|_symlink_format_manifest)\//;
const HADOOP_CHECKSUM = /(^|\/)\.([^/]+)\.crc$/;

/** The paths, below the table's folder, of every file that its log still names. */
export async function loggedPaths(store: Store, table: Snapshot): Promise<Set<string>> {
  const { location } = table;
  const paths = new Set<string>();
  const note = (files: Parameters<typeof storedLocations>[1]): void => {
    for (const file of storedLocations(location, files)) {
      const path = pathBelow(location, file);
      if (path !== undefined) paths.add(path);
    }
  };
  note(await table.files());
  note(await table.tombstones());
  const read = ({ version }: { version: number }): Promise<Action[] | undefined> =>
    readCommit(store, location, version);
  for await (const actions of pMapIterable(await listCommits(store, location), read, {
    concurrency: COMMITS_AT_ONCE,
  })) {
    note(
      (actions ?? []).flatMap((action) =>
        "add" in action ? action.add : "remove" in action ? action.remove : "cdc" in action ? action.cdc : [],
      ),
    );
  }
  return paths;
}

export async function sortFolder(
  store: Store,
  location: string,
  logged: ReadonlySet<string>,
): Promise<FolderContents> {
  const skipped: FolderEntry[] = [];
  const onSkipped = ({ label }: SkippedEntry): void => void skipped.push({ path: label, size: 0 });
  const entries = (await listAll(store, location, { recursive: true, onSkipped }))
    .flatMap(({ location: file, size }) => {
      const path = pathBelow(location, file);
      return path === undefined ? [] : { path, size };
    })
    .sort((left, right) => compareText(left.path, right.path));
  const otherTables = new Set(entries.flatMap(({ path }) => /^(.+\/)_delta_log\//.exec(path)?.[1] ?? []));
  const kindOf = (path: string): keyof FolderContents => {
    if (isInRewriteFolder(path)) return "data";
    if (otherTables.size > 0 && foldersAround(path).some((folder) => otherTables.has(folder)))
      return "others";
    if (path.startsWith("_delta_log/")) return "log";
    if (BOOKKEEPING.test(path)) return "bookkeeping";
    const isOwn =
      logged.has(path) ||
      logged.has(path.replace(HADOOP_CHECKSUM, "$1$2")) ||
      isClonedCopy(path) ||
      isDraft(path);
    return isOwn ? "data" : "others";
  };
  const contents: Record<keyof FolderContents, FolderEntry[]> = {
    data: [],
    bookkeeping: [],
    log: [],
    others: [],
  };
  for (const entry of entries) contents[kindOf(entry.path)].push(entry);
  contents.others = [...contents.others, ...skipped].sort((left, right) =>
    compareText(left.path, right.path),
  );
  return contents;
}

function foldersAround(path: string): string[] {
  return Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index + 1));
}

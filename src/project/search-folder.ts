import { compareText } from "../core/text.js";
import { baseName } from "../storage/location.js";
import type { Store } from "../storage/store.js";

export interface TableSearch {
  /** Paths below the folder that need no look. */
  readonly except?: ReadonlySet<string>;
  /** Gives up after this many files, with the tables found so far. */
  readonly maxFiles?: number;
  readonly signal?: AbortSignal;
}

const LOG_FOLDER = "_delta_log";

/** The sorted paths below `folder` of the folders that hold a log, but for those inside another. */
export async function findTables(store: Store, folder: string, search: TableSearch = {}): Promise<string[]> {
  const { except, maxFiles = Infinity, signal } = search;
  const tables = new Set<string>();
  const isInsideTable = (path: string): boolean => ancestorsOf(path).some((outer) => tables.has(outer));
  const skipFolder = (path: string): boolean => {
    const name = baseName(path);
    if (name === LOG_FOLDER && path !== name) tables.add(path.slice(0, -name.length - 1));
    return name === LOG_FOLDER || /^\.|^node_modules$/.test(name) || except?.has(path) || isInsideTable(path);
  };
  // A store lists files only, so it is the folders that it asks about on the way that show the tables.
  let files = 0;
  for await (const _ of store.list(folder, { recursive: true, skipFolder })) {
    signal?.throwIfAborted();
    if (++files >= maxFiles) break;
  }
  return [...tables].filter((path) => !isInsideTable(path)).sort(compareText);
}

function ancestorsOf(path: string): string[] {
  return Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index));
}

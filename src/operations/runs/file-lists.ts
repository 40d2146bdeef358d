// A record that repeated every file loaded so far would make `_deltaform/` grow with runs times files. So a long
// list is stored as a few parts that successive records share, plus the latest changes in the record itself.
// Parts are merged by size, as in a log-structured merge tree: few to read, and each entry is rewritten few times.

import { compareText } from "../../core/text.js";
import type { LoadedFile } from "./record.js";

/** A file as a list stores it. A null fingerprint takes the file out of the list. */
export type ListEntry = readonly [path: string, fingerprint: string | null, loadedAs?: string];

export interface ListPart {
  /** Undefined until it is written. */
  readonly name?: string;
  readonly entries: readonly ListEntry[];
}

/** Later entries win: the parts are oldest first, and `recent` comes after them all. */
export interface FileList {
  readonly parts: readonly ListPart[];
  readonly recent: readonly ListEntry[];
}

/** As many files as a record holds by itself, which keeps it to about one block of a disk. */
export const MAX_FILES_IN_RECORD: number = 24;
/** Each part is more than this many times the size of the next, so a million files need at most six. */
const SIZE_RATIO = 8;

const EMPTY_LIST: FileList = { parts: [], recent: [] };

/** In the order of their paths. */
export function filesIn({ parts, recent }: FileList): LoadedFile[] {
  return overlay(...parts.map(({ entries }) => entries), recent)
    .flatMap(([path, fingerprint, loadedAs]) =>
      fingerprint === null ? [] : { path, fingerprint, ...(loadedAs !== undefined && { loadedAs }) },
    )
    .sort((left, right) => compareText(left.path, right.path));
}

/** A list of exactly `files`, which keeps as many parts of `before` as it can and has at most one new part. */
export function listOf(files: readonly LoadedFile[], before: FileList = EMPTY_LIST): FileList {
  let entries = overlay(before.recent, changesBetween(filesIn(before), files));
  if (entries.length <= MAX_FILES_IN_RECORD) return { parts: before.parts, recent: entries };
  const parts = [...before.parts];
  for (
    let last = parts.at(-1);
    last && last.entries.length <= SIZE_RATIO * entries.length;
    last = parts.at(-1)
  ) {
    entries = overlay(last.entries, entries);
    parts.pop();
  }
  // With no older part left, a removal has nothing to hide.
  if (parts.length === 0) entries = entries.filter(([, fingerprint]) => fingerprint !== null);
  return { parts: [...parts, { entries }], recent: [] };
}

export function areEntries(value: unknown): value is ListEntry[] {
  const isEntry = (entry: unknown): boolean =>
    Array.isArray(entry) &&
    typeof entry[0] === "string" &&
    (typeof entry[1] === "string" || entry[1] === null);
  return Array.isArray(value) && value.every(isEntry);
}

function changesBetween(before: readonly LoadedFile[], after: readonly LoadedFile[]): ListEntry[] {
  const unmatched = new Map(before.map((file) => [file.path, file]));
  const changes: ListEntry[] = [];
  for (const { path, fingerprint, loadedAs } of after) {
    const old = unmatched.get(path);
    unmatched.delete(path);
    if (old?.fingerprint === fingerprint && old.loadedAs === loadedAs) continue;
    changes.push(loadedAs === undefined ? [path, fingerprint] : [path, fingerprint, loadedAs]);
  }
  return [...changes, ...[...unmatched.keys()].map((path): ListEntry => [path, null])];
}

function overlay(...layers: readonly (readonly ListEntry[])[]): ListEntry[] {
  const byPath = new Map<string, ListEntry>();
  for (const layer of layers) for (const entry of layer) byPath.set(entry[0], entry);
  return [...byPath.values()];
}

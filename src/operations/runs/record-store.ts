// _deltaform/runs/<table id>/<job>/ holds a record, `<mark version>.<record id>.json`, written before the commit,
// and a link, `<mark version>.pin`, written after it. Racing runs each write a record. The commit names the
// winner's, and the link keeps that answer after the commit has left the log. The parts of long file lists lie beside them,
// as `<mark version>.<record id>-<n>.files.gz`.
import { randomUUID } from "node:crypto";
import type { SetTransaction } from "../../delta/actions.js";
import type { TableState } from "../../delta/table-state.js";
import { joinLocation } from "../../storage/location.js";
import { FileNotFoundError, readIfPresent, type Store } from "../../storage/store.js";
import type { FileList, ListEntry, ListPart } from "./file-lists.js";
import { filesIn, listOf, MAX_FILES_IN_RECORD } from "./file-lists.js";
import type { RunRecord, SourceProgress } from "./record.js";
import type { RecordLink, StoredProgress, StoredRecord } from "./record-format.js";
import { encodePart, parseLink, parsePart, parseRecord } from "./record-format.js";

/** One run of one job on one table. */
export interface RunAddress {
  readonly table: TableState;
  readonly job: string;
  readonly mark: SetTransaction;
}

/** A record, and how its long lists of files are stored, by the path of their input within the source. */
export interface ReadRecord {
  readonly record: RunRecord;
  readonly lists: ReadonlyMap<string, FileList>;
}

export interface WrittenRecord {
  readonly id: string;
  /** To delete if the run loses its race. */
  readonly locations: readonly string[];
}

/**
 * With `lists`, those of the record just before it in the same folder, it shares their parts. Without, it stands
 * alone. Vacuum relies on this: no record names an old part that the record before it does not.
 */
export async function writeRecord(
  store: Store,
  run: RunAddress,
  record: RunRecord,
  lists?: ReadRecord["lists"],
): Promise<WrittenRecord> {
  const id = randomUUID();
  const newParts = new Map<string, Uint8Array>();
  let formatVersion: StoredRecord["formatVersion"] = record.definitionText ? 2 : 1;
  const addPart = (entries: readonly ListEntry[]): string => {
    const name = `${run.mark.version}.${id}-${newParts.size}`;
    newParts.set(partLocation(run, name), encodePart(entries));
    return name;
  };
  const encode = (progress: SourceProgress | undefined, path: string): StoredProgress | undefined => {
    if (progress?.kind === "sql") {
      const inputs = Object.entries(progress.inputs).map(([name, inner]) => [
        name,
        encode(inner, below(path, name)),
      ]);
      return { kind: "sql", inputs: Object.fromEntries(inputs) };
    }
    if (progress?.kind !== "files" || progress.files.length <= MAX_FILES_IN_RECORD) return progress;
    const { parts, recent } = listOf(progress.files, lists?.get(path));
    formatVersion = 2;
    return { kind: "fileList", parts: parts.map(({ name, entries }) => name ?? addPart(entries)), recent };
  };
  const source = encode(record.source, "");
  const stored: StoredRecord = { formatVersion, ...record, source };
  for (const [location, bytes] of newParts) await store.put(location, bytes);
  await store.put(recordLocation(run, id), Buffer.from(JSON.stringify(stored)));
  return { id, locations: [recordLocation(run, id), ...newParts.keys()] };
}

/** Undefined if the record, or a part that it names, is not there. */
export async function readRecord(store: Store, run: RunAddress, id: string): Promise<ReadRecord | undefined> {
  const lists = new Map<string, FileList>();
  const readPart = async (name: string): Promise<ListPart> => {
    const location = partLocation(run, name);
    return { name, entries: parsePart(await store.read(location), location) };
  };
  const decode = async (
    progress: StoredProgress | undefined,
    path: string,
  ): Promise<SourceProgress | undefined> => {
    if (progress?.kind === "sql") {
      const inputs = Object.entries(progress.inputs).map(async ([name, inner]) => [
        name,
        await decode(inner, below(path, name)),
      ]);
      return { kind: "sql", inputs: Object.fromEntries(await Promise.all(inputs)) };
    }
    if (progress?.kind !== "fileList") return progress;
    const list = { parts: await Promise.all(progress.parts.map(readPart)), recent: progress.recent };
    lists.set(path, list);
    return { kind: "files", files: filesIn(list) };
  };
  try {
    const location = recordLocation(run, id);
    const { formatVersion: _, source, ...rest } = parseRecord(await store.read(location), location);
    return { record: { ...rest, source: await decode(source, "") }, lists };
  } catch (error) {
    if (error instanceof FileNotFoundError) return undefined;
    throw error;
  }
}

function below(path: string, input: string): string {
  return path + JSON.stringify(input);
}

export async function writeLink(store: Store, run: RunAddress, link: RecordLink): Promise<void> {
  await store.put(linkLocation(run), Buffer.from(JSON.stringify(link)));
}

export async function readLink(store: Store, run: RunAddress): Promise<RecordLink | undefined> {
  const bytes = await readIfPresent(store, linkLocation(run));
  return bytes && parseLink(bytes, linkLocation(run));
}

function recordLocation(run: RunAddress, id: string): string {
  return joinLocation(jobFolder(run), `${run.mark.version}.${safeName(id)}.json`);
}

export function partLocation(run: Pick<RunAddress, "table" | "job">, name: string): string {
  return joinLocation(jobFolder(run), `${name}.files.gz`);
}

function linkLocation(run: RunAddress): string {
  return joinLocation(jobFolder(run), `${run.mark.version}.pin`);
}

// The table's id keeps a new table from adopting what an earlier one left in the same folder.
export function jobFolder({ table, job }: Pick<RunAddress, "table" | "job">): string {
  return joinLocation(table.location, "_deltaform", "runs", safeName(table.metadata.id), safeName(job));
}

function safeName(text: string): string {
  return text.replace(/[^A-Za-z0-9_-]/gu, (character) => `=${Buffer.from(character).toString("hex")}`);
}

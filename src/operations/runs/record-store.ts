// _deltaform/runs/<table id>/<job>/ holds a record, `<mark version>.<record id>.json`, written before the commit,
// and a link, `<mark version>.pin`, written after it. Racing runs each write a record. The commit names the
// winner's, and the link keeps that answer after the commit has left the log.
import { randomUUID } from "node:crypto";
import type { SetTransaction } from "../../delta/actions.js";
import type { TableState } from "../../delta/table-state.js";
import { joinLocation } from "../../storage/location.js";
import { readIfPresent, type Store } from "../../storage/store.js";
import { parseRecord, parseStored, type RunRecord } from "./record.js";

/** One run of one job on one table. */
export interface RunAddress {
  readonly table: TableState;
  readonly job: string;
  readonly mark: SetTransaction;
}

export interface RecordLink {
  readonly formatVersion: 1;
  readonly record: string;
  /** The commit that carried the mark. */
  readonly tableVersion: number;
}

/** Returns the new record's id. */
export async function writeRecord(store: Store, run: RunAddress, record: RunRecord): Promise<string> {
  const id = randomUUID();
  await store.put(recordLocation(run, id), Buffer.from(JSON.stringify(record)));
  return id;
}

export async function readRecord(store: Store, run: RunAddress, id: string): Promise<RunRecord | undefined> {
  const location = recordLocation(run, id);
  const bytes = await readIfPresent(store, location);
  return bytes && parseRecord(bytes, location);
}

export async function deleteRecord(store: Store, run: RunAddress, id: string): Promise<void> {
  await store.delete([recordLocation(run, id)]);
}

export async function writeLink(store: Store, run: RunAddress, link: RecordLink): Promise<void> {
  await store.put(linkLocation(run), Buffer.from(JSON.stringify(link)));
}

export async function readLink(store: Store, run: RunAddress): Promise<RecordLink | undefined> {
  const bytes = await readIfPresent(store, linkLocation(run));
  return bytes && parseStored<RecordLink>(bytes, linkLocation(run));
}

function recordLocation(run: RunAddress, id: string): string {
  return joinLocation(jobFolder(run), `${run.mark.version}.${safeName(id)}.json`);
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

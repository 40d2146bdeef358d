// The JSON of run records and links: see docs/internals/run-records.md. Users have these stored, so both formats stay.
import { gunzipSync, gzipSync } from "node:zlib";
import { DeltaformError } from "../../core/errors.js";
import type { ListEntry } from "./file-lists.js";
import { areEntries } from "./file-lists.js";
import type { DefinitionText, QueryProgress, RunRecord, SourceProgress } from "./record.js";

/** Format 2 is format 1 with a `definitionText` or a `fileList`. The first release refuses it, and so never misreads it. */
export interface StoredRecord extends Omit<RunRecord, "source"> {
  readonly formatVersion: 1 | 2;
  readonly source?: StoredProgress;
}

export type StoredProgress =
  | Exclude<SourceProgress, QueryProgress>
  | { readonly kind: "sql"; readonly inputs: Readonly<Record<string, StoredProgress | undefined>> }
  /** In place of `files`, for a long list. `parts` name files beside the record. */
  | { readonly kind: "fileList"; readonly parts: readonly string[]; readonly recent: readonly ListEntry[] };

export interface RecordLink {
  readonly formatVersion: 1;
  readonly record: string;
  /** The commit that carried the mark. */
  readonly tableVersion: number;
}

const PART_NAME = /^\d+\.[\w-]+$/;

export function parseRecord(bytes: Uint8Array, location: string): StoredRecord {
  const record = parseVersioned<StoredRecord>(bytes, location, [1, 2]);
  const whole = typeof record.definition === "string" && !Number.isNaN(Date.parse(record.runTime));
  if (!whole || !Array.isArray(record.formerNames ?? []) || !isProgress(record.source))
    throw damaged(location);
  // Text is only shown, so a job can do without it.
  return record.formatVersion > 1 && isText(record.definitionText)
    ? record
    : { ...record, definitionText: undefined };
}

export function parseLink(bytes: Uint8Array, location: string): RecordLink {
  return parseVersioned<RecordLink>(bytes, location, [1]);
}

/** A part of a file list is gzipped JSON. Its checksum finds any damage. */
export function encodePart(entries: readonly ListEntry[]): Uint8Array {
  return gzipSync(JSON.stringify(entries));
}

export function parsePart(bytes: Uint8Array, location: string): ListEntry[] {
  const entries = parseJson(() => gunzipSync(bytes), location);
  if (!areEntries(entries)) throw damaged(location);
  return entries;
}

function parseVersioned<Stored extends { formatVersion: number }>(
  bytes: Uint8Array,
  location: string,
  known: readonly Stored["formatVersion"][],
): Stored {
  const stored = parseJson(() => Buffer.from(bytes), location) as Stored | null;
  if (typeof stored?.formatVersion !== "number") throw damaged(location);
  if (known.includes(stored.formatVersion)) return stored;
  throw new DeltaformError("newer-format", `${location} was written by a newer release of deltaform.`, {
    fix: "Upgrade deltaform.",
  });
}

function parseJson(read: () => Buffer, location: string): unknown {
  try {
    return JSON.parse(read().toString());
  } catch {
    throw damaged(location);
  }
}

function isText(text: DefinitionText | undefined): boolean {
  return [...Object.values(text?.keys ?? [null]), ...Object.values(text?.settings ?? {})].every(
    (value) => typeof value === "string",
  );
}

function isProgress(progress: StoredProgress | undefined): boolean {
  switch (progress?.kind) {
    case "files":
      return (
        Array.isArray(progress.files) &&
        progress.files.every((file) => typeof file?.path === "string" && typeof file.fingerprint === "string")
      );
    case "fileList":
      return (
        Array.isArray(progress.parts) &&
        progress.parts.every((name) => PART_NAME.test(name)) &&
        areEntries(progress.recent)
      );
    case "table":
      return typeof progress.id === "string" && Number.isInteger(progress.version);
    case "rows":
      return Array.isArray(progress.rows);
    case "sql":
      return Object.values(progress.inputs ?? [null]).every(isProgress);
    default:
      return (progress satisfies undefined) === undefined;
  }
}

function damaged(location: string): DeltaformError {
  return new DeltaformError("damaged-record", `The run record ${location} is damaged.`, {
    fix: "Restore it from a backup, or give the job a new name and `startFrom: now` or `startFrom: beginning`.",
  });
}

import pMap from "p-map";
import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { InlineRow } from "../../engine/source.js";
import type { InputManifest, SourceManifest, TableReference } from "../../manifest/model.js";
import type { SourceProgress } from "../../operations/runs/record.js";
import { type FoundFile, findSourceFiles } from "../../operations/source-files/find.js";
import { fingerprintFiles } from "../../operations/source-files/fingerprint.js";
import { joinLocation } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";

export type ObservedFile = FoundFile & { readonly fingerprint: string };

type Declared<Kind extends InputManifest["kind"]> = Extract<InputManifest, { kind: Kind }>;

export type ObservedInput =
  | (Declared<"path"> & { readonly files: readonly ObservedFile[] })
  | (Declared<"table"> & { readonly snapshot: Snapshot })
  | Declared<"rows">
  | { readonly kind: "sql"; readonly sql: string; readonly inputs: Readonly<Record<string, ObservedSource>> };

/** A source, with the files and table versions that it stands for at one moment. */
export interface ObservedSource extends Omit<SourceManifest, "input"> {
  readonly input: ObservedInput;
}

export interface ObserveOptions {
  /** Loaded files may have been archived away, so finding none is no mistake. */
  readonly mayBeEmpty?: boolean;
  /** The latest version of a table, where the caller already has it. */
  readonly knownTable?: (location: string) => Snapshot | undefined;
}

/** Undefined when an input is missing and `ifMissing` says to skip. */
export async function observeSource(
  store: Store,
  source: SourceManifest,
  options: ObserveOptions = {},
): Promise<ObservedSource | undefined> {
  try {
    const input = await observeInput(store, source.input, options);
    return input && { ...source, input };
  } catch (error) {
    if (source.ifMissing === "skip" && error instanceof MissingSourceError) return undefined;
    throw error;
  }
}

class MissingSourceError extends DeltaformError {
  constructor(message: string) {
    super("missing-source", message, {
      fix: "Correct the source, or set `ifMissing: skip` to wait until it exists.",
    });
  }
}

async function observeInput(
  store: Store,
  input: InputManifest,
  options: ObserveOptions,
): Promise<ObservedInput | undefined> {
  switch (input.kind) {
    case "path": {
      const found = await findSourceFiles(store, input);
      if (found.length === 0 && !options.mayBeEmpty) {
        const pattern = input.glob ? joinLocation(input.root, input.glob) : input.root;
        throw new MissingSourceError(`There is no source file at ${pattern}.`);
      }
      return { ...input, files: await withFingerprints(store, found) };
    }
    case "table":
      return { ...input, snapshot: await observeTable(store, input.table, options) };
    case "rows":
      return input;
    case "sql": {
      const inputs: [string, ObservedSource][] = [];
      for (const [name, source] of Object.entries(input.inputs)) {
        const mayBeEmpty = options.mayBeEmpty && name === streamedInput(input.inputs);
        const observed = await observeSource(store, source, { ...options, mayBeEmpty });
        if (!observed) return undefined;
        inputs.push([name, observed]);
      }
      return { ...input, inputs: Object.fromEntries(inputs) };
    }
  }
}

async function withFingerprints(store: Store, files: readonly FoundFile[]): Promise<ObservedFile[]> {
  const fingerprints = await fingerprintFiles(store, files);
  return files.map((file) => {
    const fingerprint = fingerprints.get(file.path);
    if (fingerprint === undefined) throw new Error(`No fingerprint for ${file.path}.`);
    return { ...file, fingerprint };
  });
}

async function observeTable(store: Store, table: TableReference, options: ObserveOptions): Promise<Snapshot> {
  const { location, version, timestamp } = table;
  const latest = options.knownTable?.(location) ?? (await findSnapshot(store, location));
  if (!latest) throw new MissingSourceError(`There is no Delta table at ${location}.`);
  if (version === undefined && timestamp === undefined) return latest;
  return loadSnapshot(store, location, { version, timestamp });
}

/** The progress of a job that has read all of this source. */
export function progressOf({ input }: ObservedSource): SourceProgress {
  switch (input.kind) {
    case "path":
      return { kind: "files", files: input.files.map(({ path, fingerprint }) => ({ path, fingerprint })) };
    case "table":
      return { kind: "table", id: input.snapshot.metadata.id, version: input.snapshot.version };
    case "rows":
      return { kind: "rows", rows: input.rows.map(rowHash) };
    case "sql": {
      const inputs = Object.entries(input.inputs).map(([name, source]) => [name, progressOf(source)]);
      return { kind: "sql", inputs: Object.fromEntries(inputs) };
    }
  }
}

export function rowHash(row: InlineRow): string {
  return stableHash(row).slice(0, 32);
}

/** The input of a query that an incremental job reads the new part of: the only one, or the one so marked. */
export function streamedInput(
  inputs: Readonly<Record<string, SourceManifest | ObservedSource>>,
): string | undefined {
  const all = Object.entries(inputs).filter(([, source]) => source.incremental !== false);
  const marked = all.filter(([, source]) => source.incremental);
  const feeds = all.filter(([, { input }]) => input.kind === "table" && input.changes);
  const candidates = [marked, feeds, all].find((group) => group.length > 0);
  return candidates?.length === 1 ? candidates[0]?.[0] : undefined;
}

/** The tables that a source reads at their latest version, and so follows as they change. */
export function tablesFollowed(source: SourceManifest | undefined): TableReference[] {
  if (source?.input.kind === "sql") return Object.values(source.input.inputs).flatMap(tablesFollowed);
  if (source?.input.kind !== "table") return [];
  const { table } = source.input;
  return table.version === undefined && table.timestamp === undefined ? [table] : [];
}

/** Refuses to go on if a file is no longer what was fingerprinted: its record would then be untrue. */
export async function assertFilesUnchanged(store: Store, files: readonly ObservedFile[]): Promise<void> {
  const changed = async (file: ObservedFile): Promise<boolean> => {
    const now = await store.stat(file.location);
    if (now?.size !== file.size) return true;
    if (now.etag ? now.etag === file.etag : now.modifiedAt === file.modifiedAt) return false;
    return (await fingerprintFiles(store, [{ ...file, ...now }])).get(file.path) !== file.fingerprint;
  };
  const check = async (file: ObservedFile): Promise<void> => {
    if (!(await changed(file))) return;
    throw new DeltaformError("source-changed", `The source file ${file.path} changed after it was planned.`, {
      fix: "Plan again once the file is complete.",
    });
  };
  await pMap(files, check, { concurrency: 16 });
}

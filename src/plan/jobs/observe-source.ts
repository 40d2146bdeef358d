import { DeltaformError } from "../../core/errors.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { streamedInput } from "../../manifest/job/streamed-input.js";
import type { InputManifest, SourceManifest, TableReference } from "../../manifest/model.js";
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

export type SourceOf<Kind extends ObservedInput["kind"]> = ObservedSource & {
  readonly input: Extract<ObservedInput, { kind: Kind }>;
};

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
      if (input.table.refusal) throw input.table.refusal;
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

/** The tables that a source reads at their latest version, and so follows as they change. */
export function tablesFollowed(source: SourceManifest | undefined): TableReference[] {
  if (source?.input.kind === "sql") return Object.values(source.input.inputs).flatMap(tablesFollowed);
  if (source?.input.kind !== "table") return [];
  const { table } = source.input;
  return table.version === undefined && table.timestamp === undefined ? [table] : [];
}

// A source as a plan saw it, so that a later apply reads that input and nothing that has arrived since.
import { DeltaformError } from "../../core/errors.js";
import { listSome } from "../../core/text.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { InputManifest, JobManifest, TableReference } from "../../manifest/model.js";
import type { LoadedFile } from "../../operations/runs/record.js";
import { findSourceFiles } from "../../operations/source-files/find.js";
import { fingerprintFiles } from "../../operations/source-files/fingerprint.js";
import { stalePlan } from "../../progress/stale-plan.js";
import { joinLocation } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import {
  type ObservedFile,
  type ObservedInput,
  type ObservedSource,
  type ObserveOptions,
  observeSource,
} from "./observe-source.js";

export type SourcePin =
  | { readonly kind: "files"; readonly files: readonly PinnedFile[] }
  | TableVersionPin
  /** A table that the plan itself changes, and that is read as the plan leaves it. */
  | { readonly kind: "follows"; readonly table: string }
  | { readonly kind: "rows" }
  | { readonly kind: "sql"; readonly inputs: Readonly<Record<string, SourcePin>> }
  /** There was no input, and `ifMissing` said to skip. */
  | { readonly kind: "missing" };

export interface TableVersionPin {
  readonly kind: "table";
  readonly id: string;
  readonly version: number;
}

export interface PinnedFile extends Pick<LoadedFile, "path" | "fingerprint"> {
  /** The run only takes note of it, so it need not be there any longer. */
  readonly unread?: true;
}

export interface PinRules {
  isRead(file: ObservedFile): boolean;
  /** Declared tables, by name. */
  readonly followed: readonly string[];
}

export function pinSource(source: ObservedSource | undefined, rules: PinRules): SourcePin {
  if (!source) return { kind: "missing" };
  const { input } = source;
  switch (input.kind) {
    case "path": {
      const pinFile = (file: ObservedFile): PinnedFile => ({
        path: file.path,
        fingerprint: file.fingerprint,
        ...(!rules.isRead(file) && { unread: true }),
      });
      return { kind: "files", files: input.files.map(pinFile) };
    }
    case "table": {
      const { name, version, timestamp } = input.table;
      return name !== undefined && (version ?? timestamp) === undefined && rules.followed.includes(name)
        ? { kind: "follows", table: name }
        : { kind: "table", id: input.snapshot.metadata.id, version: input.snapshot.version };
    }
    case "rows":
      return { kind: "rows" };
    case "sql": {
      const inputs = Object.entries(input.inputs).map(([name, named]) => [name, pinSource(named, rules)]);
      return { kind: "sql", inputs: Object.fromEntries(inputs) };
    }
  }
}

/** The pin with each of its parts that is no query replaced. */
export function mapPin(pin: SourcePin, replace: (part: SourcePin) => SourcePin): SourcePin {
  if (pin.kind !== "sql") return replace(pin);
  const inputs = Object.entries(pin.inputs).map(([name, part]) => [name, mapPin(part, replace)]);
  return { kind: "sql", inputs: Object.fromEntries(inputs) };
}

/** A job's source as it is now, or as it was pinned. Input that is no longer as pinned is refused. */
export async function observeJobSource(
  { store, job: { source }, pinnedSource: pin }: { store: Store; job: JobManifest; pinnedSource?: SourcePin },
  options: ObserveOptions,
): Promise<ObservedSource | undefined> {
  if (!source || pin?.kind === "missing") return undefined;
  if (!pin) return observeSource(store, source, options);
  return { ...source, input: await observeInput(store, source.input, pin, options) };
}

async function observeInput(
  store: Store,
  input: InputManifest,
  pin: SourcePin | undefined,
  options: ObserveOptions,
): Promise<ObservedInput> {
  if (input.kind === "rows") return input;
  if (input.kind === "path" && pin?.kind === "files")
    return { ...input, files: await observeFiles(store, input, pin.files) };
  if (input.kind === "table" && pin?.kind === "table")
    return { ...input, snapshot: await loadPinned(store, input.table, pin) };
  if (input.kind === "table" && pin?.kind === "follows") {
    const { location } = input.table;
    return { ...input, snapshot: options.knownTable?.(location) ?? (await loadSnapshot(store, location)) };
  }
  if (input.kind !== "sql" || pin?.kind !== "sql")
    throw stalePlan("The source is of another kind than when the plan was made.");
  const inputs: [string, ObservedSource][] = [];
  for (const [name, source] of Object.entries(input.inputs))
    inputs.push([
      name,
      { ...source, input: await observeInput(store, source.input, pin.inputs[name], options) },
    ]);
  return { ...input, inputs: Object.fromEntries(inputs) };
}

async function observeFiles(
  store: Store,
  input: Extract<InputManifest, { kind: "path" }>,
  pinned: readonly PinnedFile[],
): Promise<ObservedFile[]> {
  const toRead = pinned.filter((file) => !file.unread);
  const present = new Map((await findSourceFiles(store, input)).map((file) => [file.path, file]));
  const gone = toRead.filter(({ path }) => !present.has(path));
  if (gone.length > 0) throw filesChanged(gone, input.root, "is gone", "are gone");
  const fingerprints = await fingerprintFiles(
    store,
    toRead.flatMap(({ path }) => present.get(path) ?? []),
  );
  const changed = toRead.filter(({ path, fingerprint }) => fingerprints.get(path) !== fingerprint);
  if (changed.length > 0) throw filesChanged(changed, input.root, "has changed", "have changed");
  return pinned.map(({ path, fingerprint, unread }) => {
    const checked = unread ? undefined : present.get(path);
    // A file that was not checked is like none in the store, so no run that read it could commit.
    const file = checked ?? { path, location: joinLocation(input.root, path), size: 0, modifiedAt: 0 };
    return { ...file, fingerprint };
  });
}

function filesChanged(files: readonly PinnedFile[], root: string, one: string, many: string): DeltaformError {
  const names = listSome(files.map(({ path }) => path));
  const subject = files.length === 1 ? `file ${names} ${one}` : `files ${names} ${many}`;
  return new DeltaformError(
    "source-changed",
    `The source ${subject} since the plan was made (looked in ${root}).`,
    { fix: "Put the reviewed input back, or plan again and review the new plan." },
  );
}

export async function loadPinned(
  store: Store,
  { name, location, refusal }: TableReference,
  { id, version }: TableVersionPin,
): Promise<Snapshot> {
  if (refusal) throw refusal;
  const latest = await findSnapshot(store, location);
  if (latest?.metadata.id !== id || latest.version < version) {
    const fate = latest ? "replaced" : "removed";
    throw stalePlan(`The source table ${name ?? location} was ${fate} after the plan was made.`);
  }
  return latest.version === version ? latest : loadSnapshot(store, location, { version });
}

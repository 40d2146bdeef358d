// The interface that every kind of source implements, and the values that pass through it.

import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { Snapshot } from "../../delta/table-state.js";
import type { Input, Source } from "../../engine/source.js";
import type { NamedLocation } from "../../manifest/confine/check-project.js";
import type { InputManifest, JobManifest, SourceManifest } from "../../manifest/model.js";
import type { LoadedFile, SourceProgress } from "../../operations/runs/record.js";
import type { FoundFile } from "../../operations/source-files/find.js";
import type { Store } from "../../storage/store.js";

export type InputKind = InputManifest["kind"];

export type DeclaredInput<Kind extends InputKind> = Extract<InputManifest, { kind: Kind }>;

export type ObservedFile = FoundFile & { readonly fingerprint: string };

/** What observing adds to each kind of input. */
interface Observations {
  readonly path: DeclaredInput<"path"> & { readonly files: readonly ObservedFile[] };
  readonly table: DeclaredInput<"table"> & { readonly snapshot: Snapshot };
  readonly rows: DeclaredInput<"rows">;
  readonly sql: Omit<DeclaredInput<"sql">, "inputs"> & {
    readonly inputs: Readonly<Record<string, ObservedSource>>;
  };
}

export type ObservedInput<Kind extends InputKind = InputKind> = Observations[Kind];

/** A source, with the files and table versions that it stands for at one moment. */
export interface ObservedSource extends Omit<SourceManifest, "input"> {
  readonly input: ObservedInput;
}

export interface ObserveOptions {
  /** Loaded files may have been archived away, so finding none is no mistake. */
  readonly mayBeEmpty?: boolean;
  /** The latest version of a table, where the caller already has it. */
  readonly knownTable?: (location: string) => Snapshot | undefined;
  /** Hears of what lies under a source and is not read. */
  readonly onWarning?: (warning: Diagnostic) => void;
}

/** A source as a plan saw it, so that a later apply reads nothing that has arrived since. Saved plans store these. */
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
  /** The run only records that it exists, so it need not be there any longer. */
  readonly unread?: true;
}

export interface PinRules {
  isRead(file: ObservedFile): boolean;
  /** The declared tables that the plan changes before the job runs, by name. */
  readonly followed: readonly string[];
}

/** The part of an input that one run of a job reads. */
export interface InputBatch {
  readonly input: Input;
  /** The batch in words, unless earlier steps are yet to decide what it holds. */
  readonly summary: string | undefined;
  /** Every file that the run reads. */
  readonly files: readonly ObservedFile[];
  /** The job's progress after the run. */
  readonly progress: SourceProgress;
  /** The `metadata.file` values whose rows the run replaces, those of `files` among them. */
  readonly replacesFiles?: readonly string[];
  /** Further batches follow in the same step. */
  readonly more?: boolean;
  /** The files that those batches read. */
  readonly laterFiles?: readonly ObservedFile[];
  readonly warnings?: readonly Diagnostic[];
}

/** The same with the source's `where`, `derive` and other steps, ready for an engine. */
export interface Batch extends Omit<InputBatch, "input"> {
  readonly source: Source;
}

/** A job, and what its last run recorded of one input. */
export interface Reader<Recorded extends SourceProgress = SourceProgress> {
  readonly store: Store;
  readonly job: JobManifest;
  readonly before: Recorded | undefined;
  /** `--rerun`: everything counts as new. */
  readonly rerun?: boolean;
}

/** Where rows come from, as a node of the pipeline's graph. */
export interface Origin {
  readonly key: string;
  readonly label: string;
  /** It is a table of the project, and `key` is its name. */
  readonly isDeclared: boolean;
}

export interface SourceKind<
  Kind extends InputKind = InputKind,
  Recorded extends SourceProgress = SourceProgress,
> {
  /** How run records tell this kind's progress from another's. */
  readonly progressKind: Recorded["kind"];

  /** Looks at what the input holds now. Throws a MissingSourceError, or gives undefined for one that is skipped. */
  observe(
    store: Store,
    input: DeclaredInput<Kind>,
    options: ObserveOptions,
  ): Promise<ObservedInput<Kind> | undefined>;

  pin(input: ObservedInput<Kind>, rules: PinRules): SourcePin;
  /** The input as it was pinned. Refuses one that has changed since; undefined for a pin of another kind. */
  observePinned(
    store: Store,
    input: DeclaredInput<Kind>,
    pin: SourcePin,
    options: ObserveOptions,
  ): Promise<ObservedInput<Kind> | undefined>;

  readAll(input: ObservedInput<Kind>): InputBatch;
  /** What an incremental job has yet to read; undefined when nothing is new. */
  readNew(input: ObservedInput<Kind>, reader: Reader<Recorded>): Promise<InputBatch | undefined>;
  /** Whether an input that is read whole may now give other rows than at the last run. */
  hasChanged(input: ObservedInput<Kind>, reader: Reader<Recorded>): Promise<boolean>;

  /** The keys that can change which rows it gives. Run records store their hash, so they must never change. */
  definition(input: DeclaredInput<Kind>): object;
  /** Its keys as `deltaform diff` shows them, with locations relative to the project's folder. */
  settings(input: DeclaredInput<Kind>, folder: string): object;
  origins(input: DeclaredInput<Kind>, job: string): Origin[];
  /** Whether two inputs of this kind may hold some of the same rows. */
  overlaps(input: DeclaredInput<Kind>, other: DeclaredInput<Kind>): boolean;

  /** Every place that it reaches, for `--confine` to judge. */
  locations(input: DeclaredInput<Kind>): NamedLocation[];
}

export class MissingSourceError extends DeltaformError {
  constructor(message: string) {
    super("missing-source", message, {
      fix: "Correct the source, or set `ifMissing: skip` to wait until it exists.",
    });
  }
}

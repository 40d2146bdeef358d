/** What a job has done up to and including one run. record-format.ts has the form that it is stored in. */
export interface RunRecord {
  readonly job: string;
  /** The names under which it made the earlier part of this progress, oldest first. */
  readonly formerNames?: readonly string[];
  /** As the manifest had it, so that one left behind can be told from a new decision. */
  readonly startFrom?: "beginning" | "now";
  /** The hash of the definition that last moved rows, led by the version of its recipe. */
  readonly definition: string;
  /** The definition as it was last applied, which after a `redefine` is newer than `definition`. */
  readonly definitionText?: DefinitionText;
  /** The latest `:run_time` of any run so far, in ISO 8601. */
  readonly runTime: string;
  readonly source?: SourceProgress;
  readonly sideFiles?: SideFiles;
  readonly badRows?: BadRowFiles;
  /** Set on a quarantine table: the paths of the latest `waiting` files of one job whose rows it has been given. */
  readonly delivered?: readonly string[];
  /** Set by a job that restores: the version that it went back to. */
  readonly restoredVersion?: number;
  /** Set on the copy that a restore or clone makes: what the log said of the job at the version copied. */
  readonly carried?: { readonly neverRan?: true; readonly undoneBy?: string; readonly othersWrote?: true };
}

export interface DefinitionText {
  /** Each value by its path in the manifest, with variables unresolved. */
  readonly keys: Readonly<Record<string, string>>;
  /** A hash of what the text means. Absent where that depends on the value of a `${var.name}`. */
  readonly hash?: string;
  /** As `keys`, for what is no part of the definition but worth showing, such as the source's location. */
  readonly settings?: Readonly<Record<string, string>>;
}

/** Parquet files of what a job must remember and its table cannot hold. */
export interface SideFiles {
  /** A hash of the settings that give the files' columns their meaning. */
  readonly layout: string;
  readonly files: readonly SideFile[];
}

export interface SideFile {
  /** Below the table's folder. */
  readonly path: string;
  readonly size: number;
}

/** Parquet files of the rows that a job has left out. docs/internals/quarantine.md has their columns. */
export interface BadRowFiles {
  /** The rows for the quarantine, oldest first. A file stays listed until a run finds it delivered. */
  readonly waiting: readonly (SideFile & { readonly rows: number })[];
  /** A hash of every bad row so far, so that reading one again does not quarantine it again. */
  readonly seen: readonly SideFile[];
}

export type SourceProgress = FilesProgress | TableProgress | RowsProgress | QueryProgress;

export interface FilesProgress {
  readonly kind: "files";
  readonly files: readonly LoadedFile[];
}

export interface LoadedFile {
  /** Below the source's root. */
  readonly path: string;
  readonly fingerprint: string;
  /** The path under which its rows were loaded, if the file has moved since. */
  readonly loadedAs?: string;
}

export interface TableProgress {
  readonly kind: "table";
  readonly id: string;
  readonly version: number;
}

export interface RowsProgress {
  readonly kind: "rows";
  /** A hash of each inline row, as often as the row was loaded. */
  readonly rows: readonly string[];
}

export interface QueryProgress {
  readonly kind: "sql";
  readonly inputs: Readonly<Record<string, SourceProgress | undefined>>;
}

/** The tables in a job's progress, those under a query included. */
export function tablesIn(progress: SourceProgress | undefined): TableProgress[] {
  if (progress?.kind === "sql") return Object.values(progress.inputs).flatMap(tablesIn);
  return progress?.kind === "table" ? [progress] : [];
}

/** Every file under `_deltaform/side` that the record needs. */
export function sideFilesOf({ sideFiles, badRows }: Pick<RunRecord, "sideFiles" | "badRows">): SideFile[] {
  return [...(sideFiles?.files ?? []), ...(badRows?.waiting ?? []), ...(badRows?.seen ?? [])];
}

export function namesOf({ formerNames = [], job }: RunRecord): string[] {
  return [...formerNames, job];
}

/** Whether `later` took over the progress of `earlier` in a rename, which leaves that record out of date. */
export function continues(later: RunRecord, earlier: RunRecord): boolean {
  return namesOf(earlier).every((name, index) => later.formerNames?.[index] === name);
}

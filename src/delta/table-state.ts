// Three views of a table, each adding to the last: its definition, its state with files, and a committed snapshot.
import type { FileEntry } from "../storage/store.js";
import type { AddFile, DomainMetadata, Metadata, Protocol, RemoveFile, SetTransaction } from "./actions.js";
import type { StructType } from "./types.js";

/** Everything about a table but its rows. */
export interface TableDefinition {
  readonly protocol: Protocol;
  readonly metadata: Metadata;
  /** `metadata.schemaString`, parsed. */
  readonly schema: StructType;
  /** The live domains, by name. */
  readonly domains: ReadonlyMap<string, DomainMetadata>;
}

/** A table as it is, or as it will be once the earlier steps of a plan have run. */
export interface TableState extends TableDefinition {
  readonly location: string;
  /** The live files. They are loaded on first use, so work on the definition alone never reads them. */
  files(): Promise<readonly AddFile[]>;
  /** The committed version that has exactly these files, for an engine that reads by version. */
  readonly filesOf?: Snapshot;
  /** The committed version that has these files and others too, for a state that holds only some of a table's files. */
  readonly partOf?: Snapshot;
}

/** A committed version of a table. */
export interface Snapshot extends TableState {
  readonly version: number;
  /** The newest `txn` action of each application id. */
  readonly transactions: ReadonlyMap<string, SetTransaction>;
  tombstones(): Promise<readonly RemoveFile[]>;
  /** Set on a snapshot that was read from the log. */
  readonly origin?: SnapshotOrigin;
}

export interface FileTotals {
  readonly numFiles: number;
  readonly tableSizeBytes: number;
}

/** What was learnt while reading the log, kept so that a commit need not read it again. */
export interface SnapshotOrigin {
  /** The last log file that was replayed. If it changes, the table may have been deleted and made anew. */
  readonly newestFile: FileEntry;
  /** From this version's checksum, where it has one. */
  readonly totals: FileTotals | undefined;
  /** Whether the files are loaded already, or so few that loading them costs next to nothing. */
  filesAreCheap(): boolean;
}

/** The table at `location` with another definition, and the files of `current` if it exists yet. */
export function projectState(
  location: string,
  definition: TableDefinition,
  current: TableState | undefined,
): TableState {
  const { protocol, metadata, schema, domains } = definition;
  const filesOf = current && committedVersionOf(current);
  return {
    location,
    protocol,
    metadata,
    schema,
    domains,
    filesOf,
    files: async () => current?.files() ?? [],
  };
}

/** The table with only these files, which may be an earlier version's. */
export function withFiles(table: TableState, files: readonly AddFile[]): TableState {
  return { ...projectState(table.location, table, undefined), files: async () => files };
}

/** The table with only some of its own files. */
export function withOwnFiles(table: TableState, files: readonly AddFile[]): TableState {
  return { ...withFiles(table, files), partOf: committedVersionOf(table) };
}

/** The committed version that has exactly the table's files. Undefined if they exist only in a plan. */
export function committedVersionOf(table: TableState): Snapshot | undefined {
  const snapshot = table as Partial<Snapshot>;
  return table.filesOf ?? (snapshot.origin ? (table as Snapshot) : undefined);
}

// The names of the files in _delta_log, and what a listing of them holds.
import { compareText } from "../../core/text.js";
import { baseName, joinLocation } from "../../storage/location.js";
import type { FileEntry, Store } from "../../storage/store.js";

export interface LogFile extends FileEntry {
  readonly kind: "commit" | "checksum" | "checkpoint" | "compaction";
  /** For a compaction, the first version that it covers. */
  readonly version: number;
  readonly lastVersion: number;
  /** Set on the parts of a multi-part checkpoint. */
  readonly part?: { readonly index: number; readonly count: number };
}

export interface Checkpoint {
  readonly version: number;
  readonly parts: readonly LogFile[];
}

const LOG_FILE =
  /^(?<version>\d{20})\.(?:(?<commit>json)|(?<checksum>crc)|(?<last>\d{20})\.compacted\.json|checkpoint\.(?:parquet|(?<index>\d{10})\.(?<count>\d{10})\.parquet|[^.]+\.(?:json|parquet)))$/;

export function logFolder(location: string): string {
  return joinLocation(location, "_delta_log");
}

export function sidecarFolder(location: string): string {
  return joinLocation(logFolder(location), "_sidecars");
}

/** `suffix` follows the version and a dot: `json`, `crc`, `checkpoint.parquet`. */
export function logFileLocation(location: string, version: number, suffix: string): string {
  return joinLocation(logFolder(location), `${padVersion(version)}.${suffix}`);
}

function padVersion(version: number): string {
  return String(version).padStart(20, "0");
}

/** The log files from a version on, in version order. Other files in the folder are ignored. */
export async function listLog(store: Store, location: string, fromVersion: number = 0): Promise<LogFile[]> {
  const options = fromVersion > 0 ? { startAfter: padVersion(fromVersion) } : {};
  const files: LogFile[] = [];
  for await (const entry of store.list(logFolder(location), options)) {
    const file = recognize(entry);
    if (file) files.push(file);
  }
  return files.sort((left, right) => compareText(left.location, right.location));
}

/** For a file in a table's log: that table's location, and the last version that the file tells of. */
export function logPositionOf(
  location: string,
): { table: string; version: number; kind: LogFile["kind"] } | undefined {
  const end = location.lastIndexOf("/_delta_log/");
  const file = end < 0 ? undefined : recognize({ location, size: 0, modifiedAt: 0 });
  return file && { table: location.slice(0, end), version: file.lastVersion, kind: file.kind };
}

function recognize(entry: FileEntry): LogFile | undefined {
  const name = LOG_FILE.exec(baseName(entry.location))?.groups;
  if (!name) return undefined;
  const version = Number(name.version);
  const lastVersion = Number(name.last ?? version);
  if (!Number.isSafeInteger(lastVersion) || lastVersion < version) return undefined;
  const file = { ...entry, version, lastVersion };
  if (name.commit) return { ...file, kind: "commit" };
  if (name.checksum) return { ...file, kind: "checksum" };
  if (name.last) return { ...file, kind: "compaction" };
  if (!name.count) return { ...file, kind: "checkpoint" };
  const part = { index: Number(name.index), count: Number(name.count) };
  return part.index >= 1 && part.index <= part.count ? { ...file, kind: "checkpoint", part } : undefined;
}

/**
 * The newest version among all kinds of log file. A checksum without its commit thus reveals that the log has lost
 * its end.
 */
export function newestVersion(files: readonly LogFile[]): number {
  return files.reduce((newest, file) => Math.max(newest, file.lastVersion), -1);
}

/** The checkpoints that have all their parts, newest first; of one version, those with fewer parts first. */
export function completeCheckpoints(files: readonly LogFile[]): Checkpoint[] {
  const groups = new Map<string, { version: number; count: number; parts: LogFile[] }>();
  for (const file of files) {
    if (file.kind !== "checkpoint") continue;
    const key = file.part ? `${file.version}/${file.part.count}` : file.location;
    const group = groups.get(key) ?? { version: file.version, count: file.part?.count ?? 1, parts: [] };
    group.parts.push(file);
    groups.set(key, group);
  }
  return [...groups.values()]
    .filter(({ count, parts }) => parts.length === count)
    .sort((left, right) => right.version - left.version || left.count - right.count);
}

export function isSameFile(left: FileEntry, right: FileEntry): boolean {
  return left.location === right.location && left.size === right.size && left.modifiedAt === right.modifiedAt;
}

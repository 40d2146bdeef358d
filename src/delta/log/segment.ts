import { DeltaformError } from "../../core/errors.js";
import { logGap } from "./log-errors.js";
import { type Checkpoint, completeCheckpoints, type LogFile, newestVersion } from "./log-files.js";

/** A log segment: the checkpoint and the later commits that together make up one version of a table. */
export interface LogSegment {
  readonly location: string;
  readonly version: number;
  readonly checkpoint: Checkpoint | undefined;
  /** The delta files (commits and log compactions) after the checkpoint, in order and without a gap. */
  readonly deltas: readonly LogFile[];
  /** The newest checksum of a version that the replay passes through. */
  readonly checksum: LogFile | undefined;
}

/**
 * The segment for `version` that starts at the newest checkpoint among `files`, which are in version order.
 * Undefined if a commit is missing.
 */
export function findSegment(
  location: string,
  files: readonly LogFile[],
  version: number,
): LogSegment | undefined {
  const deltaFrom = deltasLeadingTo(files, version);
  const checkpoint = completeCheckpoints(files).find((candidate) => candidate.version <= version);
  const deltas: LogFile[] = [];
  for (let next = (checkpoint?.version ?? -1) + 1; next <= version; ) {
    const delta = deltaFrom.get(next);
    if (!delta) return undefined;
    deltas.push(delta);
    next = delta.lastVersion + 1;
  }
  const passed = new Set([checkpoint?.version, ...deltas.map((delta) => delta.lastVersion)]);
  const checksum = files.findLast((file) => file.kind === "checksum" && passed.has(file.version));
  return { location, version, checkpoint, deltas, checksum };
}

/**
 * For each version, a file that starts there and from which `target` can be reached. A log compaction is used only
 * if its commits are gone, because some writers do not reconcile the actions in theirs, and nothing marks those.
 */
function deltasLeadingTo(files: readonly LogFile[], target: number): Map<number, LogFile> {
  const deltaFrom = new Map<number, LogFile>();
  for (const file of files.toReversed()) {
    const leadsOn = file.lastVersion === target || deltaFrom.has(file.lastVersion + 1);
    const isBest = file.kind === "commit" || (file.kind === "compaction" && !deltaFrom.has(file.version));
    if (leadsOn && isBest) deltaFrom.set(file.version, file);
  }
  return deltaFrom;
}

/**
 * The oldest version that can be read, given a listing of the whole log; undefined if there is no version 0 or
 * checkpoint.
 */
export function oldestReadableVersion(files: readonly LogFile[]): number | undefined {
  if (files.some((file) => file.kind === "commit" && file.version === 0)) return 0;
  return completeCheckpoints(files).at(-1)?.version;
}

/** The error for a listing of the whole log that has no segment for `version`. */
export function explainMissingSegment(
  location: string,
  files: readonly LogFile[],
  version: number,
): DeltaformError {
  const oldest = oldestReadableVersion(files);
  const newest = newestVersion(files);
  if (oldest !== undefined && (version < oldest || version > newest)) {
    return new DeltaformError(
      "version-out-of-range",
      `${location} has no version ${version}: its log holds versions ${oldest} to ${newest}.`,
      { fix: `Choose a version from ${oldest} to ${newest}.` },
    );
  }
  const commits = new Set(files.filter((file) => file.kind === "commit").map((file) => file.version));
  let missing = version;
  while (missing > 0 && commits.has(missing)) missing--;
  return logGap(location, missing);
}

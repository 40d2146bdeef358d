import { DeltaformError } from "../../core/errors.js";
import { logGap } from "./log-errors.js";
import { type Checkpoint, completeCheckpoints, type LogFile, newestVersion } from "./log-files.js";

/** The files that make up one version of a table. */
export interface Segment {
  readonly location: string;
  readonly version: number;
  readonly checkpoint: Checkpoint | undefined;
  /** The commits and compactions after the checkpoint, in order and without a gap. */
  readonly steps: readonly LogFile[];
  /** The newest checksum of a version that the replay passes through. */
  readonly checksum: LogFile | undefined;
}

/** The shortest way to `version` through these files; undefined when there is none. */
export function findSegment(
  location: string,
  files: readonly LogFile[],
  version: number,
): Segment | undefined {
  const longestStepFrom = new Map<number, LogFile>();
  for (const file of files) {
    if (!isStep(file) || file.lastVersion > version) continue;
    if (file.lastVersion > (longestStepFrom.get(file.version)?.lastVersion ?? -1)) {
      longestStepFrom.set(file.version, file);
    }
  }
  const checkpoint = completeCheckpoints(files).find((candidate) => candidate.version <= version);
  const steps: LogFile[] = [];
  for (let next = (checkpoint?.version ?? -1) + 1; next <= version; ) {
    const step = longestStepFrom.get(next);
    if (!step) return undefined;
    steps.push(step);
    next = step.lastVersion + 1;
  }
  const passed = new Set([checkpoint?.version, ...steps.map((step) => step.lastVersion)]);
  const checksum = files.findLast((file) => file.kind === "checksum" && passed.has(file.version));
  return { location, version, checkpoint, steps, checksum };
}

function isStep(file: LogFile): boolean {
  return file.kind === "commit" || file.kind === "compaction";
}

/** The oldest version that a whole listing can rebuild; undefined when the log has no starting point. */
export function oldestReadableVersion(files: readonly LogFile[]): number | undefined {
  if (files.some((file) => file.kind === "commit" && file.version === 0)) return 0;
  return completeCheckpoints(files).at(-1)?.version;
}

/** Why a whole listing has no segment for `version`. */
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

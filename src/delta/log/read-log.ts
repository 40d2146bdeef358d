import type { DeltaformError } from "../../core/errors.js";
import type { Store } from "../../storage/store.js";
import { ChecksumMismatchError } from "./checksum.js";
import { readCheckpointHint } from "./last-checkpoint.js";
import { CorruptLogFileError } from "./log-errors.js";
import { isSameFile, type LogFile, listLog, newestVersion } from "./log-files.js";
import { explainMissingSegment, findSegment, type LogSegment } from "./segment.js";
import { SegmentReader } from "./segment-reader.js";

/** How many times one read falls back to other log files before it gives up. */
const MAX_FALLBACKS = 8;

/**
 * Runs `read` on the best segment for a version (by default the latest); undefined when there is no log.
 * When a file proves damaged, it tries again without that file, for as long as others hold the same history.
 */
export async function readLog<T>(
  store: Store,
  location: string,
  version: number | undefined,
  read: (reader: SegmentReader) => Promise<T>,
): Promise<T | undefined> {
  let segment = await locateSegment(store, location, version);
  const avoided: LogFile[] = [];
  let firstError: DeltaformError | undefined;
  for (let fallbacks = 0; segment && fallbacks <= MAX_FALLBACKS; fallbacks++) {
    try {
      return await read(await SegmentReader.open(store, segment));
    } catch (error) {
      if (!isLogDamage(error)) throw error;
      firstError ??= error;
      const suspects = suspectsOf(error, segment);
      if (suspects.length === 0) break;
      avoided.push(...suspects);
    }
    const files = await listLog(store, location);
    const usable = files.filter((file) => !avoided.some((suspect) => isSameFile(file, suspect)));
    segment = findSegment(location, usable, segment.version);
  }
  if (firstError) throw firstError;
  return undefined;
}

export function isLogDamage(error: unknown): error is CorruptLogFileError | ChecksumMismatchError {
  return error instanceof CorruptLogFileError || error instanceof ChecksumMismatchError;
}

/**
 * The files to avoid on the next try. Checkpoints and compactions are derived from commits, so they are suspected
 * first.
 */
function suspectsOf(error: DeltaformError, { checkpoint, deltas }: LogSegment): readonly LogFile[] {
  const parts = checkpoint?.parts ?? [];
  if (error instanceof CorruptLogFileError) {
    const delta = deltas.find((file) => file.location === error.file);
    return delta ? [delta] : parts;
  }
  const compactions = deltas.filter((file) => file.kind === "compaction");
  return compactions.length > 0 ? compactions : parts;
}

async function locateSegment(
  store: Store,
  location: string,
  version: number | undefined,
): Promise<LogSegment | undefined> {
  const hint = await readCheckpointHint(store, location);
  // A listing made while others commit can miss one file and show the next, so a gap is confirmed by listing again.
  const starts = hint > 0 && hint <= (version ?? hint) ? [hint, 0, 0] : [0, 0];
  let files: LogFile[] = [];
  let wanted = version;
  for (const start of starts) {
    files = await listLog(store, location, start);
    if (files.length === 0 && start === 0) return undefined;
    const segment =
      files.length > 0 ? findSegment(location, files, wanted ?? newestVersion(files)) : undefined;
    if (segment) return segment;
    if (start === 0) wanted ??= newestVersion(files);
  }
  throw explainMissingSegment(location, files, wanted ?? 0);
}

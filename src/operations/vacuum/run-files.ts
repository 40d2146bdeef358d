// The run records, links and side files under _deltaform/, when the log is cut.
import pMap from "p-map";
import type { Snapshot } from "../../delta/table-state.js";
import { baseName, joinLocation } from "../../storage/location.js";
import { type FileEntry, listAll, readIfPresent, type Store } from "../../storage/store.js";
import { markedJobs, markOf } from "../runs/marks.js";
import { sideFilesOf } from "../runs/record.js";
import { parseRecord } from "../runs/record-format.js";
import { jobFolder, partLocation } from "../runs/record-store.js";
import { isLostRecord, RunLog } from "../runs/run-log.js";
import { SIDE_FILES_FOLDER } from "../runs/side-files.js";

const RECORDS_AT_ONCE = 16;
const RUN_FILE = /^(\d+)\.(?:pin|[^.]+\.json|[^.]+\.files\.gz)$/;

/**
 * The files of the runs before those that `oldest`, the oldest version to stay, knows as the last. A job's
 * marks only rise, so no later version names them, and a run that is under way has a higher mark still.
 */
export async function findExpiredRuns(store: Store, oldest: Snapshot): Promise<FileEntry[]> {
  const expired: FileEntry[][] = [];
  for (const job of markedJobs(oldest)) {
    const kept = markOf(oldest, job)?.version ?? 0n;
    const isExpired = ({ location }: FileEntry): boolean =>
      BigInt(RUN_FILE.exec(baseName(location))?.[1] ?? kept) < kept;
    const older = (await listAll(store, jobFolder({ table: oldest, job }))).filter(isExpired);
    expired.push(await withoutSharedParts(store, oldest, job, older));
  }
  const records = expired.flat();
  return [...records, ...(await sideFilesGoingWith(store, oldest.location, records))];
}

/** Later records share only those older parts of a file list that the oldest record to stay names too. */
async function withoutSharedParts(
  store: Store,
  oldest: Snapshot,
  job: string,
  files: readonly FileEntry[],
): Promise<FileEntry[]> {
  const isPart = ({ location }: FileEntry): boolean => location.endsWith(".files.gz");
  const last = files.some(isPart) ? await new RunLog(store, oldest).lastRunOrLost(job) : undefined;
  if (last === "lost") return files.filter((file) => !isPart(file));
  const parts = [...(last?.lists.values() ?? [])].flatMap((list) => list.parts);
  const shared = new Set(parts.map(({ name = "" }) => partLocation({ table: oldest, job }, name)));
  return files.filter(({ location }) => !shared.has(location));
}

/** The side files that these records name, and no other record does. */
async function sideFilesGoingWith(
  store: Store,
  table: string,
  expired: readonly FileEntry[],
): Promise<FileEntry[]> {
  const sideFiles = expired.length > 0 ? await listAll(store, joinLocation(table, SIDE_FILES_FOLDER)) : [];
  if (sideFiles.length === 0) return [];
  const going = new Set(expired.map(({ location }) => location));
  const [released, needed] = [new Set<string>(), new Set<string>()];
  const read = async ({ location }: FileEntry): Promise<void> => {
    const bytes = location.endsWith(".json") ? await readIfPresent(store, location) : undefined;
    for (const { path } of bytes ? sideFilesOf(parseRecord(bytes, location)) : []) {
      (going.has(location) ? released : needed).add(joinLocation(table, path));
    }
  };
  const records = await listAll(store, joinLocation(table, "_deltaform", "runs"), { recursive: true });
  try {
    await pMap(records, read, { concurrency: RECORDS_AT_ONCE });
  } catch (error) {
    if (isLostRecord(error)) return [];
    throw error;
  }
  return sideFiles.filter(({ location }) => released.has(location) && !needed.has(location));
}

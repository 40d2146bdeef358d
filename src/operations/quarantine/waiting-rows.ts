// Bad rows wait beside the job's target until they are delivered to the quarantine. docs/internals/quarantine.md
// explains how each comes to be delivered once.
import type { Source } from "../../engine/source.js";
import { duckString } from "../../sql/duckdb-text.js";
import { joinLocation } from "../../storage/location.js";
import { type BadRowFiles, namesOf, type RunRecord, type SideFile } from "../runs/record.js";
import type { RunLog } from "../runs/run-log.js";

/** A feed that is read again from its start gives the same row as another kind of change, in another version. */
const FEED_COLUMNS = String.raw`,"_change_type":"\w+","_commit_version":\d+,"_commit_timestamp":[^,]+\}$`;

/** SQL for what makes two bad rows the same. The line is left out, since a file can gain rows above it. */
export const ROW_KEY: string = `sha256(concat(file, chr(0), regexp_replace(record, ${duckString(FEED_COLUMNS)}, '}')))`;

/** The name under which the quarantine marks a job's deliveries. No job can have it, and a rename keeps it. */
export function deliveryName(record: RunRecord): string {
  return `quarantine:${namesOf(record)[0]}`;
}

/** The paths of the job's files that the quarantine has been given. If its record is lost, they are offered again. */
export async function deliveredPaths(
  record: RunRecord,
  quarantine: RunLog | undefined,
): Promise<readonly string[]> {
  const last = await quarantine?.lastRunOrLost(deliveryName(record));
  return (last === "lost" ? undefined : last?.record.delivered) ?? [];
}

export async function undelivered(
  record: RunRecord | undefined,
  quarantine: RunLog | undefined,
): Promise<BadRowFiles["waiting"]> {
  if (!record?.badRows?.waiting.length) return [];
  const delivered = new Set(await deliveredPaths(record, quarantine));
  return record.badRows.waiting.filter(({ path }) => !delivered.has(path));
}

export function sideFileSource(table: string, files: readonly SideFile[]): Source {
  const located = files.map(({ path, size }) => ({ path, size, location: joinLocation(table, path) }));
  return { input: { kind: "files", format: "parquet", files: located, options: {} } };
}

// Spark's log stores for S3 write a commit without a condition, and so can replace one that has just been made.

import pMap from "p-map";
import { DAY } from "../core/duration.js";
import type { CommitInfo } from "../delta/actions.js";
import { readCommitInfo } from "../delta/log/commit-times.js";
import { type LogFile, listLog } from "../delta/log/log-files.js";
import type { Snapshot } from "../delta/table-state.js";
import type { EngineName } from "../manifest/model.js";
import { provenanceOf } from "../operations/provenance.js";
import { parseCloudLocation } from "../storage/cloud-location.js";
import { isLocal } from "../storage/location.js";
import { FileNotFoundError, type Store } from "../storage/store.js";
import type { Step } from "./plan.js";

/** Long enough to catch a monthly job. */
const LATELY = 35 * DAY;
/** A blocked plan commits nothing, so our own commits cannot push Spark's past this limit unnoticed. */
const MAX_COMMITS = 100;
const READS_AT_ONCE = 16;
const SPARK_ENGINE = /Apache-Spark|Databricks/i;

/** The newest of the recent commits of each kind that can clash. */
export interface RecentWriters {
  readonly spark?: LogFile;
  /** By a Spark that no apply of ours was driving. */
  readonly otherSpark?: LogFile;
  /** A commit by any other engine that changed rows. */
  readonly notSpark?: LogFile;
}

const ROW_OPERATIONS = /^(WRITE|MERGE|UPDATE|DELETE|OPTIMIZE|STREAMING UPDATE)$/;

/** Undefined for a table that is not on S3. */
export async function findRecentWriters(
  store: Store,
  location: string,
  snapshot: Snapshot | undefined,
): Promise<RecentWriters | undefined> {
  if (isLocal(location) || parseCloudLocation(location).provider !== "s3") return undefined;
  if (!snapshot) return {};
  const since = Date.now() - LATELY;
  const recent = (await listLog(store, location, Math.max(0, snapshot.version - MAX_COMMITS + 1))).filter(
    ({ kind, modifiedAt }) => kind === "commit" && modifiedAt >= since,
  );
  const infos = await pMap(recent, (commit) => infoOf(store, commit), { concurrency: READS_AT_ONCE });
  const newest = (test: (info: CommitInfo) => boolean): LogFile | undefined =>
    recent[infos.findLastIndex(test)];
  const isSpark = ({ engineInfo }: CommitInfo): boolean => SPARK_ENGINE.test(String(engineInfo));
  return {
    spark: newest(isSpark),
    otherSpark: newest((info) => isSpark(info) && !provenanceOf(info)),
    // A step on Spark makes some commits of its own, and says so in them.
    notSpark: newest(
      (info) =>
        !isSpark(info) &&
        provenanceOf(info)?.engine !== "spark" &&
        provenanceOf(info)?.action !== "redefine" &&
        ROW_OPERATIONS.test(String(info.operation)),
    ),
  };
}

/** The hazard's message for a step, given the engines that the project moves the table's rows with. */
export function unsafeCoWriter(
  writers: RecentWriters,
  step: Step,
  engines: ReadonlySet<EngineName>,
): string | undefined {
  const wrote = (who: string, commit: LogFile | undefined): string | undefined =>
    commit &&
    `${who} wrote version ${commit.version} of this table on ${new Date(commit.modifiedAt).toISOString().slice(0, 10)}.`;
  const cause =
    step.engine === "spark"
      ? wrote("An engine other than Spark", writers.notSpark)
      : wrote("Spark", engines.has("embedded") ? writers.spark : writers.otherSpark);
  const mixed =
    engines.size > 1
      ? "The project writes this table both with Spark and with the embedded engine."
      : undefined;
  return (
    (cause ?? mixed) &&
    `${cause ?? mixed} On S3, Spark can overwrite a commit that is made at the same moment, and lose its rows. ` +
      "Make sure that the two never write at once; docs/reference/storage.md says how."
  );
}

async function infoOf(store: Store, commit: LogFile): Promise<CommitInfo> {
  try {
    return await readCommitInfo(store, commit);
  } catch (error) {
    // Log clean-up may have run since the listing.
    if (error instanceof FileNotFoundError) return {};
    throw error;
  }
}

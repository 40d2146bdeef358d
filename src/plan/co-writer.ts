// Spark's log stores for S3 write a commit without a condition, and so can replace one that has just been made.
import pMap from "p-map";
import { DAY } from "../core/duration.js";
import { readCommitInfo } from "../delta/log/commit-times.js";
import { type LogFile, listLog } from "../delta/log/log-files.js";
import type { Snapshot } from "../delta/table-state.js";
import { parseCloudLocation } from "../storage/cloud-location.js";
import { isLocal } from "../storage/location.js";
import { FileNotFoundError, type Store } from "../storage/store.js";
import type { Hazard } from "./hazards.js";
import type { Step } from "./plan.js";
import type { Task } from "./task.js";

/** Long enough to catch a monthly job. */
const LATELY = 35 * DAY;
/** A blocked plan commits nothing, so our own commits cannot push Spark's out of sight. */
const MAX_COMMITS = 100;
const READS_AT_ONCE = 16;
const SPARK_ENGINE = /Apache-Spark|Databricks/i;

/** The hazard's message, for a table on S3 that Spark has lately written. */
export async function findUnsafeCoWriter(store: Store, snapshot: Snapshot): Promise<string | undefined> {
  const { location } = snapshot;
  if (isLocal(location) || parseCloudLocation(location).provider !== "s3") return undefined;
  const since = Date.now() - LATELY;
  const recent = (await listLog(store, location, Math.max(0, snapshot.version - MAX_COMMITS + 1))).filter(
    ({ kind, modifiedAt }) => kind === "commit" && modifiedAt >= since,
  );
  const engines = await pMap(recent, (commit) => engineOf(store, commit), { concurrency: READS_AT_ONCE });
  const index = engines.findLastIndex((engine) => SPARK_ENGINE.test(engine));
  const commit = recent[index];
  if (!commit) return undefined;
  const day = new Date(commit.modifiedAt).toISOString().slice(0, 10);
  return (
    `Spark wrote version ${commit.version} of this table on ${day}. On S3 it can overwrite a commit that is ` +
    "made at the same moment, and lose its rows. Make sure that the two never write at once; docs/storage.md says how."
  );
}

async function engineOf(store: Store, commit: LogFile): Promise<string> {
  try {
    const { engineInfo } = await readCommitInfo(store, commit);
    return typeof engineInfo === "string" ? engineInfo : "";
  } catch (error) {
    // Log clean-up may have run since the listing.
    if (error instanceof FileNotFoundError) return "";
    throw error;
  }
}

/** Symlink manifests are the one thing written without a commit. */
export function commits(step: Step): boolean {
  return step.action !== "generate";
}

/** The task with one more hazard, both as planned and as reported. */
export function withHazard(task: Task, hazard: Hazard): Task {
  const marked = (step: Step): Step => ({ ...step, hazards: [...step.hazards, hazard] });
  return {
    ...task,
    step: { ...marked(task.step), ...(!hazard.allowed && { blocked: true }) },
    run: async (commitInfo) => {
      const result = await task.run(commitInfo);
      return { ...result, step: result.step && marked(result.step) };
    },
  };
}

// The versions of a table that jobs and planned clones have yet to read, which a vacuum must keep.
import { DeltaformError } from "../../core/errors.js";
import { findSnapshot, loadSnapshot } from "../../delta/snapshot.js";
import type { Snapshot } from "../../delta/table-state.js";
import { hasFixedVersion, tablesRead } from "../../manifest/job/source-tables.js";
import type { JobManifest, Project, TableReference } from "../../manifest/model.js";
import { markOf } from "../../operations/runs/marks.js";
import { tablesIn } from "../../operations/runs/record.js";
import { isLostRecord, type LastRun, RunLog } from "../../operations/runs/run-log.js";
import { findUndoing } from "../../operations/runs/undoing.js";
import { liveFiles, unreadFiles } from "../../operations/vacuum/needed-files.js";
import { sameLocation } from "../../storage/location.js";
import type { Store } from "../../storage/store.js";
import type { Step } from "../plan.js";

export interface Hold {
  /** Who needs it, as the subject of a sentence. */
  readonly holder: string;
  /** The log must stay from this version on. */
  readonly version: number;
  /** Set when the holder has fallen behind, rather than being meant to stay where it is. */
  readonly isBehind?: boolean;
  files?(): Promise<string[]>;
}

interface HoldScope {
  readonly store: Store;
  readonly project: Project;
  readonly table: Snapshot;
}

/** The `running` steps will have read what they need by the time that the table is vacuumed. */
export async function findReaderHolds(scope: HoldScope, running: readonly Step[]): Promise<Hold[]> {
  const jobs = new Set(
    running.flatMap((step) => ("job" in step && step.action !== "redefine" ? step.job : [])),
  );
  const holds: Hold[] = [];
  for (const job of scope.project.jobs) holds.push(...(await holdsOfJob(scope, job, jobs.has(job.name))));
  for (const { name, location, from } of scope.project.tables) {
    if (from?.kind !== "clone" || !sameLocation(from.source.location, scope.table.location)) continue;
    const willRun = running.some((step) => step.table === name);
    if ((willRun && !from.shallow) || (await findSnapshot(scope.store, location))) continue;
    const cloned = await holdVersion(scope, `The clone "${name}"`, from.source);
    holds.push(...(willRun ? filesOnly(scope, cloned) : cloned));
  }
  return holds;
}

async function holdsOfJob(scope: HoldScope, job: JobManifest, willRun: boolean): Promise<Hold[]> {
  const { store, project, table } = scope;
  const holder = `Job "${job.name}"`;
  const target = project.tables.find(({ name }) => name === job.target)?.location ?? "";
  const writesHere = sameLocation(target, table.location);
  const references = tablesRead(job.source).filter(({ location }) => sameLocation(location, table.location));
  const holds: Hold[] = [];
  for (const reference of references.filter(hasFixedVersion))
    holds.push(...(await holdVersion(scope, holder, reference)));
  if (job.action.mode === "restore" && writesHere && (willRun || !markOf(table, job.name))) {
    const restored = await holdVersion(scope, holder, job.action);
    return willRun ? filesOnly(scope, restored) : restored;
  }
  if (willRun || (!writesHere && references.every(hasFixedVersion))) return holds;

  const written = writesHere ? table : await findSnapshot(store, target);
  if (!written) return holds;
  const runs = new RunLog(store, written);
  let last: LastRun | undefined;
  try {
    last =
      (await runs.lastRun(job.name)) ?? (job.renamedFrom ? await runs.lastRun(job.renamedFrom) : undefined);
  } catch (error) {
    // Such a job can only start over, whatever is kept.
    if (!isLostRecord(error)) throw error;
  }
  if (!last) return holds;
  // These read their own target's log to tell whether someone else has changed or restored it.
  if (writesHere && (job.action.mode === "sync" || (await findUndoing(last, runs)))) {
    holds.push({ holder, version: last.tableVersion });
  }
  return [
    ...holds,
    ...tablesIn(last.record.source).flatMap(({ id, version }) =>
      id === table.metadata.id ? unread(scope, job, version) : [],
    ),
  ];
}

/** Even a job that reads its source whole needs the log since its last run, to tell whether the rows have changed. */
function unread({ store, table }: HoldScope, job: JobManifest, version: number): Hold {
  const holder = `Job "${job.name}"`;
  const input = job.source?.input;
  if (!job.incremental || input?.kind !== "table" || hasFixedVersion(input.table)) return { holder, version };
  const files = (): Promise<string[]> =>
    unreadFiles(store, table, version, input.changes ? "changes" : "newRows");
  return { holder, version, isBehind: true, files };
}

async function holdVersion(
  { store, table }: HoldScope,
  holder: string,
  { version, timestamp }: Pick<TableReference, "version" | "timestamp">,
): Promise<Hold[]> {
  try {
    const held = await loadSnapshot(store, table.location, { version, timestamp });
    return [{ holder, version: held.version, files: () => liveFiles(held) }];
  } catch (error) {
    // A version that is not there cannot be kept, and the holder's own step says so.
    if (error instanceof DeltaformError && /^(version|timestamp)-/.test(error.code)) return [];
    throw error;
  }
}

/** Once a restore or a shallow clone is made, it needs its version's files, but no longer its log. */
function filesOnly({ table }: HoldScope, holds: readonly Hold[]): Hold[] {
  return holds.map((hold) => ({ ...hold, version: table.version }));
}

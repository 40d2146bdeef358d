// The versions of a source table that an incremental job has yet to read.
import { DeltaformError } from "../../core/errors.js";
import { withFiles } from "../../delta/table-state.js";
import type { Input } from "../../engine/source.js";
import type { JobManifest } from "../../manifest/model.js";
import { versionRead } from "../../operations/clone/clone-origin.js";
import type { TableProgress } from "../../operations/runs/record.js";
import { dataCommitsAfter } from "../../progress/data-commits.js";
import { lostProgress } from "../../progress/progress-conflicts.js";
import type { Store } from "../../storage/store.js";
import { type Batch, progressOf, toSource } from "./batch.js";
import type { SourceOf } from "./observe-source.js";
import { isNewInput } from "./source-changes.js";

export async function nextCommits(
  store: Store,
  job: JobManifest,
  source: SourceOf<"table">,
  before: TableProgress,
): Promise<Batch | undefined> {
  const { snapshot, changes, table } = source.input;
  const name = table.name ?? table.location;
  const seen = await versionRead(store, snapshot, before, changes);
  if (seen === undefined) {
    throw lostProgress(job, "source-replaced", `${name} is not the table that it has been reading`);
  }
  const commits = await dataCommitsAfter(store, snapshot, seen);
  if (!commits) {
    const cause = `the log of ${name} no longer reaches back to version ${seen + 1}`;
    throw lostProgress(job, "source-history-expired", cause);
  }
  // Our rewrites keep every row. A job that had read them all loses nothing by passing over one.
  const firstNew = commits.findIndex((commit) => commit.action !== "rewrite");
  const first = commits[firstNew];
  // What an expiry adds are copies. A feed reports its deletions with the next batch.
  const unread = commits.slice(firstNew).filter((commit) => isNewInput(commit, job, table));
  if (!first || unread.length === 0) return undefined;

  // The rows that a restore adds may have been read before they expired.
  const restore = changes ? undefined : unread.find((commit) => commit.operation === "RESTORE");
  if (restore) throw sourceRestored(job, `version ${restore.version} of ${name}`);
  const change = changes ? undefined : unread.find((commit) => commit.removesRows);
  if (change) {
    throw new DeltaformError(
      "source-rows-changed",
      `Job "${job.name}" reads only new rows, but version ${change.version} of ${name} (${change.operation}) ` +
        "updated or deleted rows.",
      {
        fix:
          "Follow the table's change data feed with `changes: true`, or read it whole with " +
          `\`incremental: false\` and a merge or overwrite. --rerun ${job.name} reads it whole once.`,
      },
    );
  }
  const added = unread.flatMap((commit) => commit.added);
  const input: Input = changes
    ? { kind: "changes", table: snapshot, fromVersion: first.version }
    : { kind: "table", table: withFiles(snapshot, added) };
  const versions =
    first.version === snapshot.version
      ? `version ${first.version}`
      : `versions ${first.version} to ${snapshot.version}`;
  return {
    source: toSource(source, input),
    summary: `${changes ? "changes" : "new rows"} in ${table.name ?? "the source table"}, ${versions}`,
    files: [],
    progress: progressOf(source),
  };
}

function sourceRestored({ name, target }: JobManifest, commit: string): DeltaformError {
  return new DeltaformError(
    "source-rows-changed",
    `Job "${name}" reads only new rows, but ${commit} (RESTORE) may take away or bring back rows that it has read.`,
    {
      fix:
        `Restore "${target}" too, to before it read the undone commits. To leave it as it is, give the job ` +
        "a new name and `startFrom: now`, which skips whatever it has yet to read.",
    },
  );
}

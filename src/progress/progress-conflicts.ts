// Cases in which a job's mark may not tell the truth about the rows. Each blocks: a refusal can be
// settled, while rows loaded twice or never may go unnoticed for good.

import type { ErrorCode } from "../core/error-codes.js";
import { DeltaformError } from "../core/errors.js";
import { listSome } from "../core/text.js";
import type { TableState } from "../delta/table-state.js";
import { sameName } from "../delta/types.js";
import type { JobManifest } from "../manifest/model.js";
import { jobsThatRan } from "../operations/restore/carry-progress.js";
import { continues, namesOf } from "../operations/runs/record.js";
import type { LastRun, RunLog } from "../operations/runs/run-log.js";
import type { JobContext } from "./job-context.js";
import { nameInTable } from "./sources/new-files.js";

export function assertMarksLast(job: JobManifest, target: TableState): void {
  const property = "delta.setTransactionRetentionDuration";
  if (!Object.keys(target.metadata.configuration).some((key) => sameName(key, property))) return;
  throw new DeltaformError(
    "marks-expire",
    `Table "${job.target}" sets ${property}, so it would forget that job "${job.name}" has run.`,
    { fix: `Remove the property: \`properties: { ${property}: null }\`.` },
  );
}

/** For a job without a mark: might its work already be in the table? */
export async function assertNeverRan(context: JobContext, runs: RunLog): Promise<void> {
  const { job, siblings, override } = context;
  if (job.startFrom && override === "resume") return;
  const marked = await jobsThatRan(runs);
  const known = new Set(siblings.flatMap(({ name, renamedFrom }) => [name, renamedFrom]));
  const undeclared = marked.filter((name) => !known.has(name));
  const suspectsAll = job.incremental && !job.startFrom;
  const suspects = suspectsAll ? undeclared : await lookalikes(context, undeclared, runs);
  const unexplained = suspectsAll && marked.length === 0;
  if (suspects.length === 0 && !unexplained) return;
  if ((await runs.snapshot.files()).length === 0) return;

  const asNew = job.startFrom
    ? `Pass --resume ${job.name} once to confirm its startFrom, which the other job had too.`
    : "Set `startFrom: beginning` to run it on all of its input, or `startFrom: now` to count that as done.";
  throw new DeltaformError(
    "unknown-progress",
    unexplained
      ? `Job "${job.name}" has never run on "${job.target}", which already has rows: they may be this job's input.`
      : `Job "${job.name}" has never run on "${job.target}", but ${listSome(suspects)} did, and is not among its declared jobs.`,
    {
      fix: unexplained
        ? asNew
        : `If it is the same job, set \`renamedFrom: ${suspects[0]}\`. If not: ${asNew}`,
    },
  );
}

/**
 * Of the jobs named, those that did just what this one does, where doing it twice would do harm.
 * A `startFrom` that such a job had too came along with the rename, and settles nothing.
 */
async function lookalikes(
  { job, definition }: JobContext,
  names: readonly string[],
  runs: RunLog,
): Promise<string[]> {
  if (!job.incremental && !["append", "update", "delete", "restore"].includes(job.action.mode)) return [];
  const same: string[] = [];
  for (const name of names) {
    const last = await runs.lastRunOrLost(name);
    const record = last === "lost" ? undefined : last?.record;
    const isAlike =
      record?.definition === definition && (!job.startFrom || record.startFrom === job.startFrom);
    if (isAlike || (last === "lost" && !job.startFrom)) same.push(name);
  }
  return same;
}

/** After a rename, the old name's record lacks all that was loaded under the new one. */
export async function assertNotTakenOver(job: JobManifest, last: LastRun, runs: RunLog): Promise<void> {
  let newest = last;
  for (const other of await runs.lastRuns()) if (continues(other.record, newest.record)) newest = other;
  if (newest === last) return;
  throw new DeltaformError(
    "job-renamed",
    `Job "${last.job}" was renamed to "${newest.job}", which holds its progress on "${job.target}".`,
    {
      fix: `If "${job.name}" is that job, set \`renamedFrom: ${newest.job}\`. If not, give it a name of its own.`,
    },
  );
}

/** `changedFiles: replace` finds rows by their file's name, which a file of another job may have had too. */
export async function assertOwnsFileNames(
  { job, siblings }: JobContext,
  runs: RunLog,
  last: LastRun | undefined,
  names: readonly string[],
): Promise<void> {
  const column = job.source?.metadata?.file ?? "";
  const replaced = new Set(names);
  const unrelated = [
    ...(last ? namesOf(last.record) : []),
    ...siblings
      .filter(({ source }) => !sameName(source?.metadata?.file ?? "", column))
      .map(({ name }) => name),
  ];
  for (const { job: other, record } of await runs.lastRuns()) {
    if (unrelated.includes(other) || record.source?.kind !== "files") continue;
    const shared = record.source.files.map(nameInTable).filter((name) => replaced.has(name));
    if (shared.length === 0) continue;
    throw new DeltaformError(
      "shared-file-name",
      `Job "${job.name}" cannot replace the rows of ${listSome(shared)}: job "${other}" has loaded a file of that name too, and ${column} does not tell their rows apart.`,
      { fix: "Put the corrections in a new file and set `changedFiles: ignore`, or load them with a merge." },
    );
  }
}

export function undoneError(job: JobManifest, undoing: string): DeltaformError {
  return new DeltaformError(
    "target-restored",
    `"${job.target}" has had a ${undoing} since job "${job.name}" last ran, which may have undone that work.`,
    {
      fix: `Run it on all of its input with --rerun ${job.name}, or keep its progress with --resume ${job.name}.`,
    },
  );
}

export function lostProgress(job: JobManifest, code: ErrorCode, cause: string): DeltaformError {
  const price = job.action.mode === "append" ? " (which appends again the rows that it has loaded)" : "";
  return new DeltaformError(code, `Job "${job.name}" cannot tell what it has yet to load: ${cause}.`, {
    fix: `Load the whole source with --rerun ${job.name}${price}, or give the job a new name and \`startFrom: now\`.`,
  });
}

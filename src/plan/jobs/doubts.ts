// Cases in which a job's mark may not tell the truth about the rows. Each blocks: a refusal can be
// settled, while rows loaded twice or never may go unnoticed for good.
import { DeltaformError } from "../../core/errors.js";
import { listSome } from "../../core/text.js";
import type { TableState } from "../../delta/table-state.js";
import { sameName } from "../../delta/types.js";
import type { JobManifest } from "../../manifest/model.js";
import { jobsThatRan } from "../../operations/restore/carry-progress.js";
import type { RunLog } from "../../operations/runs/run-log.js";

export function assertMarksLast(job: JobManifest, target: TableState): void {
  const property = "delta.setTransactionRetentionDuration";
  if (!Object.keys(target.metadata.configuration).some((key) => sameName(key, property))) return;
  throw new DeltaformError(
    "marks-expire",
    `Table "${job.target}" sets ${property}, so it would forget that job "${job.name}" has run.`,
    { fix: `Remove the property: \`properties: { ${property}: null }\`.` },
  );
}

/** For a job without a mark: might its work already be in the table? `declared` are the table's jobs. */
export async function assertNeverRan(
  job: JobManifest,
  definition: string,
  declared: readonly JobManifest[],
  runs: RunLog,
): Promise<void> {
  const marked = await jobsThatRan(runs);
  const known = new Set(declared.flatMap(({ name, renamedFrom }) => [name, renamedFrom]));
  const undeclared = marked.filter((name) => !known.has(name));
  const suspects = job.incremental ? undeclared : await withDefinition(job, definition, undeclared, runs);
  const unexplained = job.incremental && marked.length === 0;
  if (suspects.length === 0 && !unexplained) return;
  if ((await runs.snapshot.files()).length === 0) return;

  const startFrom =
    "Set `startFrom: beginning` to run it on all of its input, or `startFrom: now` to count that as done.";
  throw new DeltaformError(
    "unknown-progress",
    unexplained
      ? `Job "${job.name}" has never run on "${job.target}", which already has rows: they may be this job's input.`
      : `Job "${job.name}" has never run on "${job.target}", but ${listSome(suspects)} did, and is no longer declared.`,
    {
      fix: unexplained
        ? startFrom
        : `If it is the same job, set \`renamedFrom: ${suspects[0]}\`. If not: ${startFrom}`,
    },
  );
}

/** Of the jobs named, those that did just what `job` does, where doing it twice would do harm. */
async function withDefinition(
  job: JobManifest,
  definition: string,
  names: readonly string[],
  runs: RunLog,
): Promise<string[]> {
  if (!["append", "update", "delete", "restore"].includes(job.action.mode)) return [];
  const same: string[] = [];
  for (const name of names) {
    if ((await runs.lastRun(name))?.record.definition === definition) same.push(name);
  }
  return same;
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

// The keys that say what a job reads, and when it runs again.
import { sameName } from "../../delta/types.js";
import type { JobAction } from "../../operations/job-action.js";
import type { JobManifest, SourceManifest } from "../model.js";
import { readDuration, refuseWithout } from "../values.js";
import type { Value } from "../yaml/value.js";
import { allInputs } from "./source.js";
import { streamedInput, streamedKind } from "./streamed-input.js";

type Progress = Pick<JobManifest, "incremental" | "changedFiles" | "duplicateFiles" | "startFrom" | "every">;

const FILE_KEYS: readonly string[] = ["changedFiles", "duplicateFiles"];

export function readProgress(
  job: Value,
  action: JobAction | undefined,
  source: SourceManifest | undefined,
): Progress {
  const inputs = allInputs(source);
  const readsChanges = inputs.some((input) => input.kind === "table" && input.changes);
  const incremental = job.get("incremental").flag() ?? (action?.mode === "append" || readsChanges);
  if (action && (source || !job.get("source").isWritten) && !job.get("incremental").isRejected) {
    if (incremental) checkIncremental(job, action, source);
    if (source) checkSkipping(job.get("source"), source, incremental);
    if (!incremental) refuseWithout(job, FILE_KEYS, "incremental: true");
    else if (!inputs.some(({ kind }) => kind === "path")) refuseWithout(job, FILE_KEYS, "source.path");
    else checkReplace(job, action, source);
  }
  if (job.get("source", "incremental").isWritten) {
    const message = "Under source, incremental belongs to one of a query's inputs.";
    job.get("source", "incremental").error("conflicting-keys", message, "Move it up beside mode.");
  }
  return {
    incremental,
    changedFiles: job.get("changedFiles").choice() ?? "error",
    duplicateFiles: job.get("duplicateFiles").choice(),
    startFrom: job.get("startFrom").choice(),
    every: readDuration(job.get("every"), 1),
  };
}

/**
 * An incremental job reads only the new part of its source, so it must not delete the rows that are absent from
 * that part.
 */
function checkIncremental(job: Value, action: JobAction, source: SourceManifest | undefined): void {
  const reason = whatDropsAbsentRows(job, action, source);
  if (!reason) return;
  const asking = [job.get("incremental"), job.get("source", "changes")].find((value) => value.isUsable);
  const blamed = asking ?? job.get("source", "inputs");
  const instead = action.mode === "scd2" ? "`input: changes`" : "an append or an upsert";
  blamed.keyError(
    "unsafe-incremental",
    `An incremental job reads only what is new, so ${reason} would treat every earlier row as gone.`,
    `Remove ${asking?.key ?? "changes from the inputs"}, or use ${instead}.`,
  );
}

/** An input that is read whole shows its updates and deletes, whatever the key says. */
function checkSkipping(value: Value, { input }: SourceManifest, isStreamed: boolean): void {
  if (!isStreamed) refuseWithout(value, ["skipChangeCommits"], "incremental: true");
  if (input.kind !== "sql") return;
  const streamed = isStreamed ? streamedInput(input.inputs) : undefined;
  for (const [name, inner] of Object.entries(input.inputs))
    checkSkipping(value.get("inputs", name), inner, name === streamed);
}

function whatDropsAbsentRows(
  job: Value,
  action: JobAction,
  source: SourceManifest | undefined,
): string | undefined {
  // A new file can hold a whole snapshot, but the new rows of a table or of an inline list cannot be assumed to.
  const streamed = (source && streamedKind(source)) ?? "path";
  if (action.mode === "scd2" && action.input === "snapshot" && streamed !== "path") return "input: snapshot";
  if (action.mode === "sync") return "mode sync";
  if (job.get("merge", "whenNotMatchedBySource").isUsable) return "whenNotMatchedBySource";
  if (action.mode !== "overwrite") return undefined;
  const isPartial =
    action.partitionOverwrite ||
    job.get("replaceWhere").isWritten ||
    job.get("partitionOverwrite").isRejected;
  return isPartial ? undefined : "overwriting the whole table";
}

function checkReplace(job: Value, { mode }: JobAction, source: SourceManifest | undefined): void {
  const changedFiles = job.get("changedFiles");
  if (changedFiles.text() !== "replace") return;
  if (mode !== "append") {
    changedFiles.error(
      "conflicting-keys",
      `changedFiles: replace does not go with mode ${mode}.`,
      "Use mode: append, or changedFiles: ignore.",
    );
  } else if (source?.input.kind === "sql") {
    changedFiles.error(
      "conflicting-keys",
      "changedFiles: replace cannot tell which file a query's rows came from.",
      "Read the files with source.path, shaped by derive and where; or use changedFiles: ignore.",
    );
  } else if (Object.keys(source?.derive ?? {}).some((name) => sameName(name, source?.metadata?.file ?? ""))) {
    changedFiles.error(
      "conflicting-keys",
      `changedFiles: replace finds a file's rows by ${source?.metadata?.file}, which source.derive changes.`,
      "Derive a column of another name, and leave that one as it is.",
    );
  } else if (!job.get("source", "metadata", "file").isWritten) {
    changedFiles.error(
      "missing-key",
      "changedFiles: replace needs to know which rows came from which file.",
      "Add metadata: { file: source_file } to the source.",
    );
  }
}

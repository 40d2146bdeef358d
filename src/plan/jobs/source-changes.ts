import type { JobManifest, TableReference } from "../../manifest/model.js";
import { versionRead } from "../../operations/clone/clone-origin.js";
import type { SourceProgress } from "../../operations/runs/record.js";
import { type DataCommit, dataCommitsAfter } from "../../progress/data-commits.js";
import { contentKey } from "../../progress/sources/new-files.js";
import type { Store } from "../../storage/store.js";
import type { ObservedSource } from "./observe-source.js";

/** Whether a source that `job` reads whole may now give other rows than at its last run. */
export async function hasSourceChanged(
  store: Store,
  job: JobManifest,
  source: ObservedSource,
  before: SourceProgress | undefined,
): Promise<boolean> {
  const { input } = source;
  switch (input.kind) {
    case "rows":
      return false;
    case "path":
      if (before?.kind !== "files") return true;
      return String(input.files.map(contentKey).sort()) !== String(before.files.map(contentKey).sort());
    case "table": {
      const { snapshot } = input;
      const seen =
        before?.kind === "table" ? await versionRead(store, snapshot, before, input.changes) : undefined;
      if (seen === undefined) return true;
      const commits = await dataCommitsAfter(store, snapshot, seen);
      return commits?.some((commit) => isNewInput(commit, job, input.table)) ?? true;
    }
    case "sql":
      if (before?.kind !== "sql") return true;
      for (const [name, named] of Object.entries(input.inputs)) {
        if (await hasSourceChanged(store, job, named, before.inputs[name])) return true;
      }
      return false;
  }
}

/** Neither a job's own run nor an expiry, which follows every reader, may wake it: it would never settle. */
export function isNewInput(commit: DataCommit, job: JobManifest, source: TableReference): boolean {
  // On any other table, a job of the same name is another project's.
  const isOwn = source.name === job.target && commit.job === job.name;
  return !isOwn && commit.action !== "expire";
}

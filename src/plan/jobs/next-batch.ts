// The part of its source that an incremental job has yet to read.
import { streamedInput } from "../../manifest/job/streamed-input.js";
import type { JobManifest } from "../../manifest/model.js";
import type { QueryProgress, SourceProgress } from "../../operations/runs/record.js";
import { lostProgress } from "../../progress/progress-conflicts.js";
import type { Store } from "../../storage/store.js";
import { type Batch, rowHash, toSource, wholeBatch } from "./batch.js";
import { nextCommits } from "./next-commits.js";
import { nextFiles } from "./next-files.js";
import type { ObservedSource, SourceOf } from "./observe-source.js";

/** Undefined when there is nothing new. With no progress `before`, or for a rerun, everything is. */
export async function nextBatch(
  store: Store,
  job: JobManifest,
  source: ObservedSource,
  before: SourceProgress | undefined,
  rerun: boolean,
): Promise<Batch | undefined> {
  const { input } = source;
  const isFresh = rerun || !before;
  if (!isFresh && before.kind !== (input.kind === "path" ? "files" : input.kind)) {
    throw lostProgress(job, "source-replaced", "its source is of another kind than at its last run");
  }
  switch (input.kind) {
    case "path": {
      const loaded = before?.kind === "files" ? before.files : [];
      return nextFiles(job, { ...source, input }, loaded, rerun);
    }
    case "rows":
      return nextRows({ ...source, input }, !isFresh && before.kind === "rows" ? before.rows : []);
    case "table":
      return !isFresh && before.kind === "table"
        ? nextCommits(store, job, { ...source, input }, before)
        : wholeBatch(source);
    case "sql":
      return nextOfQuery(
        store,
        job,
        { ...source, input },
        before?.kind === "sql" ? before : undefined,
        rerun,
      );
  }
}

function nextRows(source: SourceOf<"rows">, before: readonly string[]): Batch | undefined {
  const unmatched = new Map<string, number>();
  for (const hash of before) unmatched.set(hash, (unmatched.get(hash) ?? 0) + 1);
  const rows = source.input.rows.filter((row) => {
    const hash = rowHash(row);
    const loaded = unmatched.get(hash) ?? 0;
    unmatched.set(hash, loaded - 1);
    return loaded <= 0;
  });
  if (rows.length === 0) return undefined;
  const progress = { kind: "rows", rows: [...before, ...rows.map(rowHash)] } as const;
  return { ...wholeBatch({ ...source, input: { kind: "rows", rows } }), progress };
}

async function nextOfQuery(
  store: Store,
  job: JobManifest,
  source: SourceOf<"sql">,
  before: QueryProgress | undefined,
  rerun: boolean,
): Promise<Batch | undefined> {
  const { sql, inputs } = source.input;
  const name = streamedInput(inputs) ?? "";
  const streamed = inputs[name];
  if (!streamed) throw new Error("The query has no input to stream.");
  // A query's only input is the same one under any name.
  const earlier = Object.values(before?.inputs ?? {});
  const place = before?.inputs[name] ?? (earlier.length === 1 ? earlier[0] : undefined);
  if (before && !place && !rerun)
    throw lostProgress(job, "source-replaced", `its last run had no input named ${name}`);
  const part = await nextBatch(store, job, streamed, place, rerun);
  if (!part) return undefined;

  const parts = Object.entries(inputs).map(
    ([key, input]) => [key, key === name ? part : wholeBatch(input)] as const,
  );
  const byName = <T>(pick: (batch: Batch) => T): Record<string, T> =>
    Object.fromEntries(parts.map(([key, batch]) => [key, pick(batch)]));
  return {
    ...part,
    source: toSource(source, { kind: "sql", sql, inputs: byName((batch) => batch.source) }),
    summary: `a query over ${parts.map(([, batch]) => batch.summary).join(", ")}`,
    files: parts.flatMap(([, batch]) => batch.files),
    progress: { kind: "sql", inputs: byName((batch) => batch.progress) },
  };
}

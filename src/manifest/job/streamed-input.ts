// An incremental query reads only the new part of one input, its streamed input, and all of the others.
import type { InputManifest, SourceManifest } from "../model.js";

/** The name of the streamed input: the one with `incremental: true`, else the one change feed, else the only input. */
export function streamedInput(inputs: Readonly<Record<string, SourceManifest>>): string | undefined {
  const all = Object.entries(inputs).filter(([, source]) => source.incremental !== false);
  const marked = all.filter(([, source]) => source.incremental);
  const feeds = all.filter(([, { input }]) => input.kind === "table" && input.changes);
  const candidates = [marked, feeds, all].find((group) => group.length > 0);
  return candidates?.length === 1 ? candidates[0]?.[0] : undefined;
}

/** The kind of the source's streamed input. Undefined for a query that has none, and so cannot tell which rows are new. */
export function streamedKind({ input }: SourceManifest): Exclude<InputManifest["kind"], "sql"> | undefined {
  if (input.kind !== "sql") return input.kind;
  const streamed = input.inputs[streamedInput(input.inputs) ?? ""];
  return streamed && streamedKind(streamed);
}

// Which part of a source an incremental job reads bit by bit.
import type { InputManifest, SourceManifest } from "../model.js";

/** The name of a query's streamed input: the only one, the one so marked, or the one change feed. */
export function streamedInput(inputs: Readonly<Record<string, SourceManifest>>): string | undefined {
  const all = Object.entries(inputs).filter(([, source]) => source.incremental !== false);
  const marked = all.filter(([, source]) => source.incremental);
  const feeds = all.filter(([, { input }]) => input.kind === "table" && input.changes);
  const candidates = [marked, feeds, all].find((group) => group.length > 0);
  return candidates?.length === 1 ? candidates[0]?.[0] : undefined;
}

/** Undefined for a query of which no part can be told to be new. */
export function streamedKind({ input }: SourceManifest): Exclude<InputManifest["kind"], "sql"> | undefined {
  if (input.kind !== "sql") return input.kind;
  const streamed = input.inputs[streamedInput(input.inputs) ?? ""];
  return streamed && streamedKind(streamed);
}

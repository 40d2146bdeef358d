// The Delta tables and views that a job's source reads, directly or through a query.
import { compareText } from "../../core/text.js";
import type { SourceManifest, TableReference } from "../model.js";
import { allInputs } from "./source.js";

export function tablesRead(source: Pick<SourceManifest, "input"> | undefined): TableReference[] {
  return allInputs(source).flatMap((input) => ("table" in input ? input.table : []));
}

/** Those that it reads at their latest version, and so follows as they change. */
export function tablesFollowed(source: Pick<SourceManifest, "input"> | undefined): TableReference[] {
  return tablesRead(source).filter((table) => !hasFixedVersion(table));
}

/** The SQL of each view that it reaches, by name. */
export function viewsRead(source: Pick<SourceManifest, "input"> | undefined): Record<string, string> {
  const views = allInputs(source).flatMap((input): [string, string][] =>
    input.kind === "sql" && input.view !== undefined ? [[input.view, input.sql]] : [],
  );
  return Object.fromEntries(views.sort(([left], [right]) => compareText(left, right)));
}

export function hasFixedVersion({ version, timestamp }: TableReference): boolean {
  return version !== undefined || timestamp !== undefined;
}

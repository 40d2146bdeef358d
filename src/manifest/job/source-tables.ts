// The Delta tables that a job's source reads, directly or through a query.
import type { SourceManifest, TableReference } from "../model.js";
import { allInputs } from "./source.js";

export function tablesRead(source: SourceManifest | undefined): TableReference[] {
  return allInputs(source).flatMap((input) => ("table" in input ? input.table : []));
}

/** Those that it reads at their latest version, and so follows as they change. */
export function tablesFollowed(source: SourceManifest | undefined): TableReference[] {
  return tablesRead(source).filter((table) => !hasFixedVersion(table));
}

export function hasFixedVersion({ version, timestamp }: TableReference): boolean {
  return version !== undefined || timestamp !== undefined;
}

// The table that a job's `badRows` names. Its columns are fixed, so its manifest need not list them.
import { formatType } from "../../delta/types.js";
import type { ColumnManifest } from "../model.js";
import type { Value } from "../yaml/value.js";

const COLUMNS = {
  job: "string",
  file: "string",
  line: "long",
  record: "string",
  code: "string",
  reason: "string",
  loaded_at: "timestamp",
} as const;

export function quarantineColumns({ at }: Value): ColumnManifest[] {
  return Object.entries(COLUMNS).map(([name, kind]) => ({ name, type: { kind }, at: () => at("name") }));
}

/** `import` writes the columns out, and that manifest must still do as a quarantine. */
export function areQuarantineColumns(columns: readonly ColumnManifest[]): boolean {
  const declared = columns.map(({ name, type, nullable }) => [name, nullable !== false && formatType(type)]);
  return String(declared) === String(Object.entries(COLUMNS));
}

// A sync makes the table equal to its source, except in a column that the source lacks: there a row keeps its value.
// A JSON writer that omits nulls drops a column as soon as its last value is cleared, so the plan says so.
import type { Diagnostic } from "../../core/diagnostics.js";
import { listSome } from "../../core/text.js";
import type { StructType } from "../../delta/types.js";
import type { PreparedOperation } from "../../engine/engine.js";
import { isComputed } from "../../engine/rows/new-values.js";
import type { JobAction } from "../job-action.js";
import type { Load } from "./events.js";

export function keptColumnWarnings(
  { source, target }: Pick<Load, "source" | "target">,
  { mode }: Pick<JobAction, "mode">,
  { rows, sourceRows }: Pick<PreparedOperation, "rows" | "sourceRows">,
): Diagnostic[] {
  const matchesRows = sourceRows > rows.inserted;
  const kept = mode === "sync" && matchesRows ? keptPaths(target.schema, source.schema) : [];
  if (kept.length === 0) return [];
  return [
    {
      severity: "warning",
      code: "sync-keeps-columns",
      message: `The source lacks ${listSome(kept)}, so this sync leaves the table's values there as they are.`,
      fix: "To clear the values, give the source that column with nulls. To refuse such a source, set missingColumns: error.",
    },
  ];
}

/** Lists and maps are replaced whole, so only the fields of structs can stay. */
function keptPaths(table: StructType, source: StructType, prefix: string = ""): string[] {
  const byName = new Map(source.fields.map((field) => [field.name.toLowerCase(), field]));
  return table.fields.flatMap((field) => {
    const path = prefix + field.name;
    const given = byName.get(field.name.toLowerCase());
    if (!given) return isComputed(field) ? [] : [path];
    return field.type.kind === "struct" && given.type.kind === "struct"
      ? keptPaths(field.type, given.type, `${path}.`)
      : [];
  });
}

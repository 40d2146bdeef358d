import { DeltaformError } from "../../core/errors.js";
import { columnIdentity } from "../../delta/column-rules.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { findField, formatName } from "../../delta/types.js";
import { referencedPaths } from "../../sql/parse.js";
import type { CheckRule } from "./check.js";
import type { NamedCheck } from "./stored-checks.js";

/** Refuses a check on one table that cannot judge a statement's rows before Spark has written them. */
export function assertRunsOnSpark(
  table: string,
  { name, rule }: NamedCheck,
  { schema }: TableDefinition,
): void {
  const identity = columnsRead(rule).find((column) => {
    const field = findField(schema, column);
    return field && columnIdentity(field);
  });
  if (rule.kind !== "sql" && identity === undefined) return;
  const cause =
    identity === undefined
      ? "its query runs in the embedded engine"
      : `Spark numbers the identity column ${formatName(identity)} only as it writes`;
  throw new DeltaformError(
    "check-unsupported",
    `Check ${name} of ${table} cannot judge rows before Spark commits them, because ${cause}.`,
    { fix: "Write this table with engine: embedded, or remove the check." },
  );
}

function columnsRead(rule: CheckRule): readonly string[] {
  if (rule.kind === "expect") return referencedPaths(rule.condition).flatMap(([column]) => column ?? []);
  if (rule.kind === "references") return [...rule.columns, ...rule.to];
  return rule.kind === "unique" ? rule.columns : [];
}

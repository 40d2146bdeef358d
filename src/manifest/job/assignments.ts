import { findField, sameName } from "../../delta/types.js";
import { formatColumnPath } from "../../sql/column-path.js";
import type { ExpressionScope, KnownColumns } from "../expressions.js";
import { readColumnPath } from "../table/layout.js";
import { isFirst } from "../values.js";
import type { Value } from "../yaml/value.js";
import { readAssigned } from "./source.js";

/** Column paths to expressions. The paths come back as valid SQL, without the target's alias. */
export function readAssignments(
  map: Value,
  target: KnownColumns,
  scope: ExpressionScope,
  alias: string = "target",
): Record<string, string> {
  const seen = new Set<string>();
  const assignments = map.entries().flatMap((entry): [string, string][] => {
    const expression = readAssigned(entry, scope);
    const path = readColumnPath(entry.asKey(), target, withoutAlias(entry.key, alias, target));
    if (!path) return [];
    const column = formatColumnPath(path);
    if (!isFirst(seen, column))
      entry.keyError("duplicate-key", `${column} is assigned twice.`, "Remove one of the two.");
    return expression === undefined ? [] : [[column, expression]];
  });
  return Object.fromEntries(assignments);
}

function withoutAlias(key: string, alias: string, { schema }: KnownColumns): string {
  const isColumn = schema && (findField(schema, alias) ?? findField(schema, key));
  return !isColumn && sameName(key.slice(0, alias.length + 1), `${alias}.`)
    ? key.slice(alias.length + 1)
    : key;
}

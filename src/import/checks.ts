// A table's stored checks, as a manifest's `checks`.
import type { TableDefinition } from "../delta/table-state.js";
import { findField, type StructType } from "../delta/types.js";
import { isCheckName } from "../manifest/table/checks.js";
import type { CheckRule } from "../operations/checks/check.js";
import { checkProperties, decodeCheck, encodeCheck } from "../operations/checks/stored-checks.js";
import { isDeclarableSql, type LeaveOut } from "./columns.js";
import type { YamlMap } from "./yaml-text.js";

/** `imported` are the names of the tables that get a manifest. A check that reads any other cannot be declared. */
export function declareChecks(
  { metadata, schema }: TableDefinition,
  imported: ReadonlySet<string>,
  leaveOut: LeaveOut,
): Map<string, YamlMap> {
  const checks = new Map<string, YamlMap>();
  for (const [name, text] of checkProperties(metadata)) {
    const check = decodeCheck(text);
    if (check && isCheckName(name) && isDeclarable(check.rule, schema, imported)) {
      // A check is stored with the keys of its manifest, and a query with the tables that it was found to read.
      const { tables: _, ...keys } = JSON.parse(encodeCheck(check));
      checks.set(name, keys);
    } else leaveOut(`the check ${name}: ${text}`);
  }
  return checks;
}

function isDeclarable(rule: CheckRule, schema: StructType, imported: ReadonlySet<string>): boolean {
  const hasColumns = (names: readonly string[]): boolean => names.every((name) => findField(schema, name));
  switch (rule.kind) {
    case "unique":
      return hasColumns(rule.columns);
    case "references":
      return hasColumns(rule.columns) && imported.has(rule.table);
    case "expect":
      return isDeclarableSql(rule.condition, schema);
    case "rowCount":
      return (rule.min ?? rule.max) !== undefined;
    case "sql":
      return !rule.views && rule.tables.every((name) => imported.has(name));
  }
}

// A table's stored checks, as a manifest's `checks`.
import type { TableDefinition } from "../delta/table-state.js";
import { findField, type StructType } from "../delta/types.js";
import { isCheckName } from "../manifest/table/checks.js";
import type { CheckRule } from "../operations/checks/check.js";
import { checkProperties, decodeCheck, encodeCheck } from "../operations/checks/stored-checks.js";
import { isDeclarableSql, type LeaveOut } from "./columns.js";
import type { YamlMap } from "./yaml-text.js";

/** What one import declares. */
export interface ImportedNames {
  readonly tables: ReadonlySet<string>;
  /** Gathers the SQL of the views that the tables' checks read, by name. */
  readonly views: Map<string, string>;
}

export function importedNames(tables: readonly string[]): ImportedNames {
  return { tables: new Set(tables), views: new Map() };
}

/** A check that reads a table which is not imported cannot be declared. */
export function declareChecks(
  { metadata, schema }: TableDefinition,
  imported: ImportedNames,
  leaveOut: LeaveOut,
): Map<string, YamlMap> {
  const checks = new Map<string, YamlMap>();
  for (const [name, text] of checkProperties(metadata)) {
    const check = decodeCheck(text);
    if (check && isCheckName(name) && isDeclarable(check.rule, schema, imported)) {
      // A check is stored with the keys of its manifest, and a query with what it was found to read.
      const { tables: _, views = {}, ...keys } = JSON.parse(encodeCheck(check));
      checks.set(name, keys);
      for (const [view, sql] of Object.entries<string>(views)) imported.views.set(view, sql);
    } else leaveOut(`${name}: ${text}`);
  }
  return checks;
}

function isDeclarable(rule: CheckRule, schema: StructType, { tables, views }: ImportedNames): boolean {
  const hasColumns = (names: readonly string[]): boolean => names.every((name) => findField(schema, name));
  switch (rule.kind) {
    case "unique":
      return hasColumns(rule.columns);
    case "references":
      return hasColumns(rule.columns) && tables.has(rule.table);
    case "expect":
      return isDeclarableSql(rule.condition, schema);
    case "rowCount":
      return (rule.min ?? rule.max) !== undefined;
    case "sql":
      return (
        rule.tables.every((name) => tables.has(name)) &&
        Object.entries(rule.views ?? {}).every(
          ([name, sql]) => !tables.has(name) && (views.get(name) ?? sql) === sql,
        )
      );
  }
}

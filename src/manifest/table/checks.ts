// Reads a table's `checks`.
import type { Check, CheckRule } from "../../operations/checks/check.js";
import { assertKnownFunctions } from "../../sql/check.js";
import { type KnownColumns, readColumnName, readExpression, scopeOf } from "../expressions.js";
import { tablesRead, viewsRead } from "../job/source-tables.js";
import { MAX_NAME_LENGTH } from "../limits.js";
import type { TableManifest } from "../model.js";
import type { DeclaredNames } from "../query/declared-names.js";
import { checkDialectOfViews } from "../query/dialects.js";
import { compact, exactlyOneOf, readNames, readRowLimit, reportRepeatedKeys } from "../values.js";
import type { Value } from "../yaml/value.js";

interface Surroundings {
  readonly table: KnownColumns;
  readonly names: DeclaredNames;
}

const RULE_KEYS = ["unique", "references", "expect", "rowCount", "sql"] as const;

export function isCheckName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*$/u.test(name);
}

export function readChecks(map: Value, surroundings: Surroundings): TableManifest["checks"] {
  reportRepeatedKeys(map);
  return map.record((entry) => {
    if (!isCheckName(entry.key)) {
      entry.keyError(
        "invalid-name",
        `"${entry.key}" cannot be a check's name.`,
        "Use letters, digits, _ and -, as in one_per_order.",
      );
    }
    return entry.textOrNull() === null ? null : readCheck(entry, surroundings);
  });
}

/** The other declared tables that a table's checks read. */
export function tablesChecked({ name, checks = {} }: TableManifest): string[] {
  const names = Object.values(checks).flatMap((check) => {
    if (check?.rule.kind === "references") return [check.rule.table];
    return check?.rule.kind === "sql" ? check.rule.tables : [];
  });
  return [...new Set(names)].filter((other) => other !== name);
}

function readCheck(check: Value, surroundings: Surroundings): Check | undefined {
  const key = exactlyOneOf(check, RULE_KEYS);
  const rule = key && readRule(key, check, surroundings);
  const tolerate = readRowLimit(check.get("tolerate"));
  if (key === "rowCount" && tolerate) {
    check
      .get("tolerate")
      .keyError("conflicting-keys", "tolerate does not go with rowCount.", "Widen min or max instead.");
  }
  return rule && compact<Check>({ rule, severity: check.get("severity").choice() ?? "error", tolerate });
}

function readRule(
  kind: (typeof RULE_KEYS)[number],
  check: Value,
  surroundings: Surroundings,
): CheckRule | undefined {
  const value = check.get(kind);
  switch (kind) {
    case "unique":
      return { kind, columns: readColumnNames(value, surroundings.table) };
    case "references":
      return readReferences(value, surroundings);
    case "expect": {
      const condition = readExpression(value, scopeOf(surroundings.table));
      if (condition === undefined) return undefined;
      value.attempt(() => assertKnownFunctions(condition), "Use a sql check.");
      return { kind, condition };
    }
    case "rowCount":
      return readRowCount(value);
    case "sql":
      return readQueryRule(check, surroundings);
  }
}

function readColumnNames(list: Value, table: KnownColumns): string[] {
  return readNames(list, (item) => readColumnName(item, table)) ?? [];
}

function readReferences(value: Value, { table, names }: Surroundings): CheckRule | undefined {
  const columns = readColumnNames(value.get("columns"), table);
  const parent = names.tables.resolve(value.get("table"));
  if (!parent) return undefined;
  const to = value.get("to").isWritten ? value.get("to") : value.get("columns");
  const [own, other] = [value.get("columns").items().length, to.items().length];
  if (own > 0 && other > 0 && own !== other) {
    to.error(
      "invalid-value",
      `columns names ${own} and to names ${other}, but they are compared in pairs.`,
      "Give both lists the same length.",
    );
  }
  return { kind: "references", columns, table: parent.name, to: readColumnNames(to, parent) };
}

function readRowCount(value: Value): CheckRule {
  const [min, max] = [value.get("min").number(), value.get("max").number()];
  if (min !== undefined && max !== undefined && min > max) {
    value.get("min").error("conflicting-keys", `min is ${min}, above max.`, "Lower it, or raise max.");
  }
  return compact<CheckRule>({ kind: "rowCount", min, max });
}

function readQueryRule(check: Value, { names }: Surroundings): CheckRule {
  const input = names.readQuery(check);
  const tables = new Set(tablesRead({ input }).flatMap(({ name }) => name ?? []));
  const views = viewsRead({ input });
  checkDialectOfViews(check.get("sql"), { input }, "duckdb");
  return {
    kind: "sql",
    sql: input.sql,
    tables: [...tables],
    ...(Object.keys(views).length > 0 && { views }),
  };
}

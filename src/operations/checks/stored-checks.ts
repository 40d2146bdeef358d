// Checks as table properties. Each value is JSON with the keys of the manifest, such as `{"unique":["id"]}`.
import { assertNever, DeltaformError } from "../../core/errors.js";
import { compareText } from "../../core/text.js";
import type { Metadata } from "../../delta/actions.js";
import { isJsonObject, type JsonObject } from "../../delta/json.js";
import type { Check, CheckRule, RowLimit } from "./check.js";

export const CHECK_PREFIX: string = "deltaform.check.";

type Configured = Pick<Metadata, "configuration">;

export interface NamedCheck extends Check {
  readonly name: string;
}

/** The stored text of each of the table's checks, by name. */
export function checkProperties({ configuration }: Configured): Map<string, string> {
  const entries = Object.entries(configuration).filter(([key]) => key.startsWith(CHECK_PREFIX));
  entries.sort(([left], [right]) => compareText(left, right));
  return new Map(entries.map(([key, text]) => [key.slice(CHECK_PREFIX.length), text]));
}

/** The table's checks, by name. One that cannot be read throws, so that it is never skipped. */
export function tableChecks(metadata: Configured): NamedCheck[] {
  return Array.from(checkProperties(metadata), ([name, text]) => readCheck(name, text));
}

/** Leaves out a check that cannot be read. A plan reports that one, and a commit of rows refuses it. */
export function readableChecks(metadata: Configured): NamedCheck[] {
  return [...checkProperties(metadata)].flatMap(([name, text]) => {
    const check = decodeCheck(text);
    return check ? [{ name, ...check }] : [];
  });
}

/** The `expect` checks of severity `error`. A row for which a condition is not true is a bad row. */
export function requiredConditions(metadata: Configured): { name: string; condition: string }[] {
  return tableChecks(metadata).flatMap(({ name, rule, severity }) =>
    rule.kind === "expect" && severity === "error" ? [{ name, condition: rule.condition }] : [],
  );
}

export function readCheck(name: string, text: string): NamedCheck {
  const check = decodeCheck(text);
  if (check) return { name, ...check };
  throw new DeltaformError(
    "invalid-check",
    `The table property ${CHECK_PREFIX}${name} is not a check that this version of deltaform can read.`,
    { fix: "Upgrade deltaform, or apply the table's manifest, which replaces or removes the check." },
  );
}

/** Equal checks give equal text. */
export function encodeCheck({ rule, severity, tolerate }: Check): string {
  return JSON.stringify({
    ...encodeRule(rule),
    severity: severity === "error" ? undefined : severity,
    tolerate: tolerate && ("rows" in tolerate ? tolerate.rows : `${tolerate.percent}%`),
  });
}

function encodeRule(rule: CheckRule): JsonObject {
  switch (rule.kind) {
    case "unique":
      return { unique: rule.columns };
    case "references":
      return { references: { columns: rule.columns, table: rule.table, to: rule.to } };
    case "expect":
      return { expect: rule.condition };
    case "rowCount":
      return { rowCount: { min: rule.min, max: rule.max } };
    case "sql": {
      const views = Object.entries(rule.views ?? {}).sort(([left], [right]) => compareText(left, right));
      const tables = rule.tables.toSorted(compareText);
      return { sql: rule.sql, tables, views: views.length > 0 ? Object.fromEntries(views) : undefined };
    }
    default:
      return assertNever(rule);
  }
}

/** Undefined for text that is no check, or that has a key which a later version may have given a meaning. */
export function decodeCheck(text: string): Check | undefined {
  let stored: unknown;
  try {
    stored = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (!isJsonObject(stored)) return undefined;
  const { severity = "error", tolerate: limit, ...keys } = stored;
  const rule = decodeRule(keys);
  const tolerate = decodeLimit(limit);
  if (!rule || (severity !== "error" && severity !== "warn") || (limit !== undefined && !tolerate))
    return undefined;
  return { rule, severity, ...(tolerate && { tolerate }) };
}

function decodeRule(stored: JsonObject): CheckRule | undefined {
  const { unique, references, expect, rowCount, sql, tables, views } = stored;
  if (hasOnly(stored, "unique") && isKey(unique)) return { kind: "unique", columns: unique };
  if (hasOnly(stored, "expect") && typeof expect === "string") return { kind: "expect", condition: expect };
  if (hasOnly(stored, "sql", "tables", "views") && typeof sql === "string" && isNames(tables)) {
    if (views === undefined || isTexts(views)) return { kind: "sql", sql, tables, ...(views && { views }) };
  }
  if (hasOnly(stored, "references") && hasOnly(references, "columns", "table", "to")) {
    const { columns, table, to } = references;
    if (isKey(columns) && typeof table === "string" && isKey(to) && to.length === columns.length)
      return { kind: "references", columns, table, to };
  }
  if (hasOnly(stored, "rowCount") && hasOnly(rowCount, "min", "max")) {
    if (Object.values(rowCount).every(isCount)) return { kind: "rowCount", ...rowCount };
  }
  return undefined;
}

function decodeLimit(stored: unknown): RowLimit | undefined {
  if (isCount(stored)) return { rows: stored };
  const percent = typeof stored === "string" && /.%$/.test(stored) ? Number(stored.slice(0, -1)) : Number.NaN;
  return percent >= 0 && percent <= 100 ? { percent } : undefined;
}

function hasOnly(value: unknown, ...keys: readonly string[]): value is JsonObject {
  return isJsonObject(value) && Object.keys(value).every((key) => keys.includes(key));
}

function isNames(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((name) => typeof name === "string");
}

function isTexts(value: unknown): value is Record<string, string> {
  return isJsonObject(value) && isNames(Object.values(value));
}

function isKey(value: unknown): value is string[] {
  return isNames(value) && value.length > 0;
}

function isCount(value: unknown): value is number {
  return typeof value === "number" && Number.isSafeInteger(value) && value >= 0;
}

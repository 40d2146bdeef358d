import { assertNever } from "../../core/errors.js";
import { formatNumber, plural } from "../../core/text.js";
import { formatName } from "../../delta/types.js";
import type { Check, CheckRule, RowLimit } from "./check.js";

/** The check in words, with its tolerance and severity: "amount > 0 (tolerates 1%, warns only)". */
export function describeCheck({ rule, severity, tolerate }: Check): string {
  const notes = [tolerate && `tolerates ${describeLimit(tolerate)}`, severity === "warn" && "warns only"];
  const text = rule.kind === "sql" ? withViews(rule) : describeRule(rule);
  const said = notes.filter(Boolean).join(", ");
  return said ? `${text}${text.includes("\n") ? "\n" : " "}(${said})` : text;
}

/** The rule in a few words: "order_id is unique". */
export function describeRule(rule: CheckRule): string {
  switch (rule.kind) {
    case "unique":
      return `${describeKey(rule.columns)} is unique`;
    case "references":
      return `${describeKey(rule.columns)} references ${rule.table} (${rule.to.map(formatName).join(", ")})`;
    case "expect":
      return rule.condition.trim();
    case "rowCount":
      if (rule.max === undefined) return `at least ${plural(rule.min ?? 0, "row")}`;
      if (rule.min === undefined) return `at most ${plural(rule.max, "row")}`;
      return `${formatNumber(rule.min)} to ${plural(rule.max, "row")}`;
    case "sql":
      return "its query returns no rows";
    default:
      return assertNever(rule);
  }
}

export function describeLimit(limit: RowLimit): string {
  return "rows" in limit ? plural(limit.rows, "row") : `${limit.percent}%`;
}

/** The views are part of the check, so an edit to one must show. */
function withViews({ sql, views = {} }: CheckRule & { readonly kind: "sql" }): string {
  const texts = [sql, ...Object.entries(views).map(([name, view]) => `-- view ${name}\n${view}`)];
  return texts.map((text) => text.trimEnd()).join("\n");
}

function describeKey(columns: readonly string[]): string {
  const names = columns.map(formatName).join(", ");
  return columns.length === 1 ? names : `(${names})`;
}

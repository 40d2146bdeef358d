// A table's checks: the properties that store them, and that each still has its columns.
import type { SourcePosition } from "../core/diagnostics.js";
import type { TableDefinition } from "../delta/table-state.js";
import { sameName } from "../delta/types.js";
import type { TableManifest } from "../manifest/model.js";
import type { Check, CheckRule } from "../operations/checks/check.js";
import { describeRule } from "../operations/checks/describe-check.js";
import { keyOf } from "../operations/checks/keys.js";
import {
  CHECK_PREFIX,
  checkProperties,
  decodeCheck,
  encodeCheck,
  readCheck,
} from "../operations/checks/stored-checks.js";
import { checkPredicate } from "../sql/check.js";
import { deterministic, disturbanceOf, needsChecking } from "./expression-checks.js";
import { meansSame } from "./expressions.js";
import type { Findings } from "./findings.js";
import type { Draft } from "./inputs.js";

/** The edits to the table's properties that leave it with exactly the manifest's checks. Null removes one. */
export function checkEdits(before: TableDefinition, manifest: TableManifest): Record<string, string | null> {
  const undeclared = checkProperties(before.metadata);
  const edits: [string, string | null][] = [];
  for (const [declared, check] of Object.entries(manifest.checks ?? {})) {
    if (!check) continue;
    const [name, text = ""] = [...undeclared].find(([stored]) => sameName(stored, declared)) ?? [declared];
    undeclared.delete(name);
    if (!isSameCheck(check, text)) edits.push([name, encodeCheck(check)]);
  }
  for (const name of undeclared.keys()) edits.push([name, null]);
  return Object.fromEntries(edits.map(([name, text]) => [CHECK_PREFIX + name, text]));
}

function isSameCheck(check: Check, text: string): boolean {
  const stored = decodeCheck(text);
  if (!stored) return false;
  const isRespelt =
    check.rule.kind === "expect" &&
    stored.rule.kind === "expect" &&
    meansSame(check.rule.condition, stored.rule.condition);
  return encodeCheck(isRespelt ? { ...check, rule: stored.rule } : check) === encodeCheck(stored);
}

/** Where the manifest declares a stored check; failing that, the nearest thing. */
export function positionOfCheck(manifest: TableManifest, name: string): SourcePosition {
  return manifest.at("checks", Object.keys(manifest.checks ?? {}).find((key) => sameName(key, name)) ?? name);
}

/** What a check reads of other tables, or through a query, is tried when the plan runs it. */
export function validateChecks(draft: Draft, findings: Findings): void {
  const { manifest } = findings;
  const { schema } = draft.desired;
  const live = checkProperties(draft.live.metadata);
  const disturbance = disturbanceOf(draft);
  for (const [name, text] of checkProperties(draft.desired.metadata)) {
    const subject = `The check ${name}`;
    const position = positionOfCheck(manifest, name);
    const rule = findings.attempt(position, `Table ${manifest.name}`, () => readCheck(name, text))?.rule;
    if (!rule || rule.kind === "rowCount" || rule.kind === "sql") continue;
    const isNew = columnsText(decodeCheck(live.get(name) ?? "")?.rule) !== columnsText(rule);
    const paths = rule.kind === "expect" ? undefined : rule.columns.map((column) => [column]);
    if (!needsChecking({ subject, text: describeRule(rule), paths, isNew, position }, disturbance, findings))
      continue;
    findings.attempt(position, subject, () =>
      rule.kind === "expect"
        ? deterministic(checkPredicate(rule.condition, { relations: [{ schema }] }))
        : keyOf(schema, rule.columns, manifest.name),
    );
  }
}

/** The part of a rule that names its table's columns. */
function columnsText(rule: CheckRule | undefined): string | undefined {
  return rule && JSON.stringify("columns" in rule ? rule.columns : rule);
}

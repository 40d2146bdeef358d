// What new columns, nullability, defaults and identity rules ask of a table and its rows.
import { columnDefault, columnIdentity, generationExpression } from "../delta/column-rules.js";
import { walkFields } from "../delta/schema-walk.js";
import { type DataType, type Field, quoteName } from "../delta/types.js";
import { assignToDuckDb } from "../sql/assignment.js";
import { checkExpression } from "../sql/check.js";
import { formatColumnPath } from "../sql/column-path.js";
import { type Column, type KeptColumn, retypings } from "./column-pairs.js";
import type { Findings } from "./findings.js";
import type { Draft } from "./inputs.js";

export function checkColumns({ pairs, desired, hasFiles }: Draft, findings: Findings): void {
  const added = pairs.added.flatMap((column) => [column, ...innerColumns(column.field.type, column)]);
  for (const column of added) {
    checkValueRules(column, undefined, findings);
    if (!column.field.nullable && column.inCollection) reportUnenforceable(column, findings);
    else if (hasFiles) planFilling(column, findings);
  }
  for (const pair of pairs.kept) {
    checkValueRules(pair, pair, findings);
    checkIdentityChange(pair, hasFiles, findings);
    if (pair.was.field.nullable && !pair.field.nullable) planNotNull(pair, findings);
  }
  for (const { path, inCollection } of hasFiles ? pairs.dropped : []) {
    if (!inCollection || !path.slice(1, -1).includes("key")) continue;
    findings.error(
      findings.manifest.at("dropColumns"),
      "drops-key-field",
      `Column ${formatColumnPath(path)} is part of a map's key, and without it two keys could be the same.`,
      "Keep the field, or add a new map column and fill it with a job.",
    );
  }
  checkNotEmpty(desired.schema, [], pairs, findings);
}

function innerColumns(type: DataType, parent: Omit<Column, "field">): Column[] {
  if (type.kind !== "struct")
    return [...walkFields(type, parent.path)].map((inner) => ({ ...inner, inCollection: true }));
  return type.fields.flatMap((field) => {
    const column = { field, path: [...parent.path, field.name], inCollection: parent.inCollection };
    return [column, ...innerColumns(field.type, column)];
  });
}

/** Decides what the rows that are already there hold in a new column. */
function planFilling({ field, path }: Column, findings: Findings): void {
  const name = formatColumnPath(path);
  const hasDefault = columnDefault(field) !== undefined;
  if (generationExpression(field) !== undefined || columnIdentity(field) || (hasDefault && !field.nullable)) {
    findings.computed.add(field.name);
    findings.rewriteReasons.push(`the new column ${name} must be filled`);
  } else if (!field.nullable) {
    findings.error(
      findings.columnAt(path, "nullable"),
      "not-null-without-value",
      `The new column ${name} is NOT NULL, but the table has rows and nothing would fill it.`,
      `${path.length === 1 ? "Give it a default; or add" : "Add"} it as nullable, fill it with a job, and then set nullable: false.`,
    );
  } else if (hasDefault) {
    findings.notes.push(`The default of ${name} is for new rows: existing rows read null.`);
  }
}

function planNotNull(column: Column, findings: Findings): void {
  if (column.inCollection) {
    reportUnenforceable(column, findings);
    return;
  }
  const name = formatColumnPath(column.path);
  findings.checks.push({
    violatedWhere: `${column.path.map(quoteName).join(".")} IS NULL`,
    columns: [column.path],
    code: "not-null-violated",
    complaint: { one: `violates NOT NULL on ${name}`, many: `violate NOT NULL on ${name}` },
    fix: "Fill or delete those rows in an earlier apply, or leave the column nullable.",
    position: findings.columnAt(column.path, "nullable"),
  });
}

function reportUnenforceable({ path }: Column, findings: Findings): void {
  findings.error(
    findings.columnAt(path, "nullable"),
    "not-null-in-collection",
    `Column ${formatColumnPath(path)} is inside an array or map, where Delta does not enforce NOT NULL.`,
    "Leave it nullable.",
  );
}

/** A default, a generation expression and an identity rule each say where a column's values come from. */
function checkValueRules({ field, path }: Column, pair: KeptColumn | undefined, findings: Findings): void {
  const rules = valueRules(field);
  const isRetyped = pair !== undefined && retypings(pair).length > 0;
  if (rules.size === 0) return;
  const oldRules = pair && valueRules(pair.was.field);
  if (!isRetyped && [...rules].every(([key, value]) => oldRules?.get(key) === value)) return;

  const name = formatColumnPath(path);
  const keys = [...rules.keys()];
  const refuse = (problem: string, fix: string): void =>
    findings.error(
      findings.columnAt(path, keys[0] ?? "name"),
      "invalid-column",
      `Column ${name} ${problem}.`,
      fix,
    );
  const expression = rules.get("default");
  if (keys.length > 1) {
    refuse(`would have both ${keys.join(" and ")}`, "Keep one. Null removes a default or generatedAlwaysAs.");
  } else if (rules.has("identity") && field.type.kind !== "long") {
    refuse("is an identity column, so its type must be long", "Set type: long.");
  } else if (expression !== undefined) {
    findings.attempt(findings.columnAt(path, "default"), `The default of ${name}`, () => {
      const { type } = checkExpression(expression, { relations: [] });
      assignToDuckDb("NULL", type, field.type, name);
    });
  }
}

function valueRules(field: Field): Map<string, string> {
  const rules = {
    default: columnDefault(field),
    generatedAlwaysAs: generationExpression(field),
    identity: columnIdentity(field) && "",
  };
  return new Map(Object.entries(rules).filter((rule): rule is [string, string] => rule[1] !== undefined));
}

function checkIdentityChange({ field, path, was }: KeptColumn, hasFiles: boolean, findings: Findings): void {
  const [old, next] = [columnIdentity(was.field), columnIdentity(field)];
  if (!next) return;
  const refuse = (problem: string, fix: string): void =>
    findings.error(
      findings.columnAt(path, "identity"),
      "identity-change",
      `Column ${formatColumnPath(path)} ${problem}.`,
      fix,
    );
  if (!old && hasFiles) {
    refuse(
      "already holds values, which a new identity rule could generate again",
      "Add a new identity column instead.",
    );
  } else if (old?.highWaterMark !== undefined && (old.start !== next.start || old.step !== next.step)) {
    refuse(
      "has generated values already, so its start and step cannot change",
      `Keep start: ${old.start} and step: ${old.step}, or add a new identity column.`,
    );
  }
}

function checkNotEmpty(
  type: DataType,
  path: readonly string[],
  pairs: Draft["pairs"],
  findings: Findings,
): void {
  if (pairs.dropped.length === 0) return;
  if (type.kind === "array") checkNotEmpty(type.element, [...path, "element"], pairs, findings);
  if (type.kind === "map") {
    checkNotEmpty(type.key, [...path, "key"], pairs, findings);
    checkNotEmpty(type.value, [...path, "value"], pairs, findings);
  }
  if (type.kind !== "struct") return;
  for (const field of type.fields) checkNotEmpty(field.type, [...path, field.name], pairs, findings);
  if (type.fields.length > 0) return;
  findings.error(
    findings.manifest.at("dropColumns"),
    "drops-every-column",
    `${path.length > 0 ? `Column ${formatColumnPath(path)} would have no fields` : "The table would have no columns"} left.`,
    path.length > 0 ? "Drop the column that holds them instead." : "Keep at least one column.",
  );
}

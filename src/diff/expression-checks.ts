// Constraints and generated columns: new ones must make sense, and old ones must not lose their columns.
import type { SourcePosition } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import {
  columnInvariant,
  GENERATION_KEY,
  generationExpression,
  tableConstraints,
  withFieldMetadata,
} from "../delta/column-rules.js";
import {
  type DataType,
  type Field,
  findField,
  formatName,
  formatType,
  quoteName,
  type StructType,
  sameName,
} from "../delta/types.js";
import { type ColumnPath, overlap, startsWith } from "../operations/definition/column-paths.js";
import { type CheckedExpression, checkExpression, checkPredicate } from "../sql/check.js";
import { formatColumnPath } from "../sql/column-path.js";
import { referencedPaths } from "../sql/parse.js";
import { type KeptColumn, retypings } from "./column-pairs.js";
import { bracketed, castTo } from "./expressions.js";
import type { Findings } from "./findings.js";
import type { Draft } from "./inputs.js";
import { quotesName, warnOfQuotedNames } from "./quoted-names.js";
import { isInteger, isWidening } from "./type-changes.js";

/** An expression that the table will store. */
interface Rule {
  /** "The constraint amount_positive". */
  readonly subject: string;
  readonly text: string;
  /** The columns that it reads, if `text` is no expression. */
  readonly paths?: readonly ColumnPath[];
  readonly isNew: boolean;
  readonly position: SourcePosition;
}

/** The live columns that the manifest disturbs, by their old paths. */
interface Disturbance {
  readonly lost: readonly { readonly path: ColumnPath; readonly how: "dropped" | "renamed" }[];
  readonly altered: readonly ColumnPath[];
}

export function checkConstraints(draft: Draft, findings: Findings): void {
  const { manifest } = findings;
  const { schema } = draft.desired;
  const disturbance = disturbanceOf(draft);
  const live = new Map(
    tableConstraints(draft.live.metadata).map(({ name, expression }) => [name, expression]),
  );
  const constraints = tableConstraints(draft.desired.metadata).map(({ name, expression }) => {
    const key = Object.keys(manifest.constraints).find((declared) => sameName(declared, name));
    const position = manifest.at("constraints", key ?? name);
    const isNew = live.get(name) !== expression;
    return { name, subject: `The constraint ${name}`, text: expression, isNew, position };
  });
  const invariants = draft.pairs.kept.flatMap(({ field, path }) => {
    const text = columnInvariant(field);
    const name = `the invariant of ${formatColumnPath(path)}`;
    const position = findings.columnAt(path);
    return text === undefined ? [] : [{ name, subject: `T${name.slice(1)}`, text, isNew: false, position }];
  });

  for (const { name, text, isNew, position } of constraints)
    if (!isNew) warnOfQuotedNames(name, text, schema, position, findings);
  for (const rule of [...constraints, ...invariants]) {
    if (!needsChecking(rule, disturbance, findings)) continue;
    const checked = findings.attempt(rule.position, rule.subject, () =>
      deterministic(checkPredicate(rule.text, { relations: [{ schema }] })),
    );
    if (!checked) continue;
    findings.checks.push({
      violatedWhere: `NOT coalesce((${bracketed(rule.text)}), false)`,
      columns: checked.references.map(({ path }) => path),
      code: "constraint-violated",
      complaint: { one: `violates ${rule.name} (${rule.text})`, many: `violate ${rule.name} (${rule.text})` },
      fix: "Correct or delete those rows in an earlier apply, or loosen the constraint. A null result counts as a violation.",
      position: rule.position,
    });
  }
}

/** The desired schema, with a cast around each generation expression that is not of exactly its column's type. */
export function checkGeneratedColumns(draft: Draft, findings: Findings): StructType {
  const { schema } = draft.desired;
  const disturbance = disturbanceOf(draft);
  const pairs = new Map(draft.pairs.kept.map((pair) => [pair.field, pair]));
  const fields = schema.fields.map((field) => {
    const text = generationExpression(field);
    if (text === undefined) return field;
    const pair = pairs.get(field);
    const rule = {
      subject: `The generated column ${formatName(field.name)}`,
      text,
      isNew: !pair || generationExpression(pair.was.field) !== text || retypings(pair).length > 0,
      position: findings.columnAt([field.name], "generatedAlwaysAs"),
    };
    if (!needsChecking(rule, disturbance, findings)) return field;
    const checked = findings.attempt(rule.position, rule.subject, () => checkGeneration(text, field, schema));
    if (!checked) return field;
    const stored = formatType(checked.type) === formatType(field.type) ? text : castTo(text, field.type);
    if (pair && draft.hasFiles)
      planExistingValues(pair, { ...rule, text: stored }, checked, disturbance, findings);
    return withFieldMetadata(field, { [GENERATION_KEY]: stored });
  });
  return { kind: "struct", fields };
}

function checkGeneration(text: string, field: Field, schema: StructType): CheckedExpression {
  const checked = deterministic(checkExpression(text, { relations: [{ schema }] }));
  for (const { path } of checked.references) {
    const input = findField(schema, path[0] ?? "");
    if (!input || generationExpression(input) === undefined) continue;
    throw new DeltaformError(
      "invalid-generated-column",
      `It uses ${formatName(input.name)}, which is generated.`,
      {
        fix: "Compute it from ordinary columns.",
      },
    );
  }
  if (fits(checked.type, field.type)) return checked;
  throw new DeltaformError(
    "invalid-generated-column",
    `Its expression is of type ${formatType(checked.type)}, not ${formatType(field.type)}.`,
    { fix: `Change the column's type, or write ${castTo(text, field.type)}.` },
  );
}

/** Whether a cast either keeps the value or fails, so that adding one decides nothing for the user. */
function fits(from: DataType, to: DataType): boolean {
  if (formatType(from) === formatType(to) || isWidening(from, to)) return true;
  if (isInteger(from)) return isInteger(to) || to.kind === "decimal";
  return from.kind === "decimal" && to.kind === "decimal" && to.scale >= from.scale;
}

/** Derived values may be derived again. Values that someone wrote are never replaced, only compared. */
function planExistingValues(
  pair: KeptColumn,
  rule: Rule,
  checked: CheckedExpression,
  disturbance: Disturbance,
  findings: Findings,
): void {
  const { name } = pair.field;
  const oldText = generationExpression(pair.was.field);
  const inputs = checked.references.map(({ path }) => path);
  const oldInputs =
    oldText === undefined
      ? []
      : (findings.attempt(rule.position, rule.subject, () => referencedPaths(oldText)) ?? []);
  const reads = (path: ColumnPath): boolean => oldInputs.some((input) => overlap(input, path));
  const followsRename =
    disturbance.lost.some(({ path, how }) => how === "renamed" && reads(path)) &&
    !disturbance.altered.some(reads) &&
    retypings(pair).length === 0;
  if (oldText !== undefined && !followsRename) {
    findings.computed.add(name);
    findings.rewriteReasons.push(`the generated column ${formatName(name)} must be computed again`);
    return;
  }
  const mismatch = `a value in ${formatName(name)} that differs from ${checked.text}`;
  findings.checks.push({
    violatedWhere: `NOT (${quoteName(name)} <=> (${bracketed(rule.text)}))`,
    columns: [pair.path, ...inputs],
    code: "generated-value-differs",
    complaint: { one: `has ${mismatch}`, many: `have ${mismatch}` },
    fix: followsRename
      ? "Rename the columns that it uses in one apply, and change what it computes in the next."
      : "Correct those rows in an earlier apply, or add a new generated column.",
    position: rule.position,
  });
}

/** Whether a rule is new or reads a column that changes. Reports one that loses a column. */
export function needsChecking(rule: Rule, { lost, altered }: Disturbance, findings: Findings): boolean {
  if (rule.isNew) return true;
  if (lost.length === 0 && altered.length === 0) return false;
  const inputs =
    rule.paths ?? findings.attempt(rule.position, rule.subject, () => referencedPaths(rule.text)) ?? [];
  for (const { path, how } of lost) {
    if (!inputs.some((input) => startsWith(input, path)) && !quotesName(rule.text, path.at(-1) ?? ""))
      continue;
    findings.error(
      rule.position,
      "column-in-use",
      `${rule.subject} (${rule.text}) uses the column ${formatColumnPath(path)}, so that cannot be ${how}.`,
      `Declare it ${how === "renamed" ? "with the new name" : "without that column"}, or remove it by declaring it null.`,
    );
    return false;
  }
  return [...altered, ...lost.map(({ path }) => path)].some((path) =>
    inputs.some((input) => overlap(input, path)),
  );
}

export function disturbanceOf({ pairs }: Draft): Disturbance {
  const renamed = pairs.kept.filter(({ field, was }) => !sameName(field.name, was.field.name));
  const isAltered = (pair: KeptColumn): boolean =>
    retypings(pair).length > 0 ||
    (generationExpression(pair.field) !== undefined &&
      generationExpression(pair.field) !== generationExpression(pair.was.field));
  return {
    lost: [
      ...pairs.dropped.map(({ path }) => ({ path, how: "dropped" as const })),
      ...renamed.map(({ was }) => ({ path: was.path, how: "renamed" as const })),
    ],
    altered: pairs.kept.filter(isAltered).map(({ was }) => was.path),
  };
}

export function deterministic(checked: CheckedExpression): CheckedExpression {
  if (checked.deterministic) return checked;
  throw new DeltaformError(
    "nondeterministic-expression",
    `${checked.text} can give another result each time.`,
    {
      fix: "Use only the row's own values.",
    },
  );
}

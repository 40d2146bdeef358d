import type { ErrorCode } from "../../core/error-codes.js";
import { columnInvariant, tableConstraints } from "../../delta/column-rules.js";
import { walkFields } from "../../delta/schema-walk.js";
import type { DataType } from "../../delta/types.js";
import type { CheckedExpression } from "../../sql/check.js";
import { formatColumnPath } from "../../sql/column-path.js";
import type { MessagePart } from "../../sql/runtime-error.js";
import type { RowRules } from "../screening.js";
import { generatedValue, generationInputs } from "./new-values.js";
import type { RowSql } from "./row-sql.js";
import type { RowTarget } from "./row-target.js";

export interface RowCheck {
  /** SQL that is true for a row that fails. */
  readonly fails: string;
  /** SQL that raises the error. */
  readonly raise: string;
}

/** A message names this many of a row's values at most. */
const SHOWN_COLUMNS = 4;

type ColumnTest = (index: number) => boolean;

/**
 * The table's own rules. `isGiven` tells which columns the operation sets: only those can differ from their formula.
 * A rule that reads a column which is not `isKnown` is left out.
 */
export function tableChecks(
  target: RowTarget,
  isGiven: ColumnTest,
  isKnown: ColumnTest = () => true,
): RowCheck[] {
  const isComparable = (index: number): boolean =>
    isGiven(index) && isKnown(index) && (generationInputs(target, index) ?? []).every(isKnown);
  return [
    ...nullChecks(target, isKnown),
    ...generationChecks(target, isComparable),
    ...constraintChecks(target, isKnown),
  ];
}

/** A table's `expect` checks, as rules for one row. */
export function expectChecks(
  target: RowTarget,
  conditions: RowRules["conditions"],
  isKnown: ColumnTest = () => true,
): RowCheck[] {
  return conditions.flatMap(({ name, condition }) =>
    conditionCheck(target, condition, isKnown, {
      code: "check-failed",
      rule: `fails check ${name} (${condition})`,
      fix: "Correct such rows, or filter them out.",
    }),
  );
}

function conditionCheck(
  target: RowTarget,
  condition: string,
  isKnown: ColumnTest,
  error: Parameters<typeof predicateCheck>[2],
): RowCheck[] {
  const predicate = target.predicate(condition);
  return target.columns.readBy(predicate).every(isKnown) ? [predicateCheck(target, predicate, error)] : [];
}

/** Fails a row for which the predicate is false or null. `rule` completes "A row with id = 1 …". */
export function predicateCheck(
  target: RowTarget,
  predicate: CheckedExpression,
  error: { readonly code: ErrorCode; readonly rule: string; readonly fix: string },
): RowCheck {
  const indexes = target.columns.readBy(predicate);
  return {
    fails: `(${target.onNewRow(predicate)}) IS NOT TRUE`,
    raise: target.sql.raise(error.code, [...describeRow(target, indexes), ` ${error.rule}.`], error.fix),
  };
}

/** `value`, for a row that passes every check. In a filter, an engine could run them on rows that are not written. */
export function checkedValue(checks: readonly RowCheck[], value: string): string {
  if (checks.length === 0) return value;
  return `CASE ${checks.map(({ fails, raise }) => `WHEN ${fails} THEN ${raise}`).join(" ")} ELSE ${value} END`;
}

/** "A row with qty = 7, id = 1": the columns at `indexes`, then the table's first, which is often its key. */
function describeRow(target: RowTarget, indexes: readonly number[]): MessagePart[] {
  const shown = [...new Set([...indexes, 0])].slice(0, SHOWN_COLUMNS);
  return shown.flatMap((index, position) => [
    `${position === 0 ? "A row with" : ","} ${target.columns.field(index).name} = `,
    { sql: target.columns.at(index) },
  ]);
}

/** One check for all columns: a message for each would take DuckDB seconds to plan for a wide table. */
function nullChecks(target: RowTarget, isKnown: ColumnTest): RowCheck[] {
  const cases = target.fields.flatMap((field, index) =>
    (isKnown(index) ? nullTests(target.sql, field.type, field.nullable, [field.name]) : []).map(
      ({ path, test }) =>
        `WHEN ${test(target.columns.at(index))} THEN ${target.sql.string(formatColumnPath(path))}`,
    ),
  );
  if (cases.length === 0) return [];
  const column = `CASE ${cases.join(" ")} END`;
  const raise = target.sql.raise(
    "not-null-violated",
    [...describeRow(target, []), " has no value for ", { sql: column }, ", which is NOT NULL."],
    "Give it a value, filter such rows out, or make the column nullable.",
  );
  return [{ fails: `${column} IS NOT NULL`, raise }];
}

interface NullTest {
  readonly path: readonly string[];
  test(sql: string): string;
}

/** As in Spark, a null struct breaks the NOT NULL of its fields, but a null item of a list or map does not. */
function nullTests(words: RowSql, type: DataType, nullable: boolean, path: readonly string[]): NullTest[] {
  const inItems = (
    list: (sql: string) => string,
    item: DataType,
    mayBeNull: boolean,
    name: string,
  ): NullTest[] =>
    nullTests(words, item, mayBeNull, [...path, name]).map((inner) => ({
      path: inner.path,
      test: (sql) =>
        words.anyItem(
          list(sql),
          (each) => `${mayBeNull ? `${each} IS NOT NULL AND ` : ""}${inner.test(each)}`,
        ),
    }));
  const tests: NullTest[] = nullable ? [] : [{ path, test: (sql) => `${sql} IS NULL` }];
  if (type.kind === "array")
    return [...tests, ...inItems((sql) => sql, type.element, type.containsNull, "element")];
  if (type.kind === "map") {
    return [
      ...tests,
      ...inItems((sql) => `map_keys(${sql})`, type.key, true, "key"),
      ...inItems((sql) => `map_values(${sql})`, type.value, type.valueContainsNull, "value"),
    ];
  }
  for (const field of type.kind === "struct" ? type.fields : []) {
    for (const inner of nullTests(words, field.type, field.nullable, [...path, field.name])) {
      tests.push({ path: inner.path, test: (sql) => inner.test(words.field(sql, field.name)) });
    }
  }
  return tests;
}

function generationChecks(target: RowTarget, isGiven: ColumnTest): RowCheck[] {
  return target.fields.flatMap((field, index) => {
    const expected = isGiven(index) ? generatedValue(target, index) : undefined;
    if (expected === undefined) return [];
    const raise = target.sql.raise(
      "generated-value-mismatch",
      [
        ...describeRow(target, [index]),
        ` disagrees with generated column ${field.name}, which gives `,
        { sql: expected },
        ".",
      ],
      `Leave ${field.name} out, and the table computes it.`,
    );
    return [{ fails: `${target.columns.at(index)} IS DISTINCT FROM (${expected})`, raise }];
  });
}

function constraintChecks(target: RowTarget, isKnown: ColumnTest): RowCheck[] {
  const invariants = [...walkFields(target.table.schema)].flatMap(({ field, path }) => {
    const expression = columnInvariant(field);
    return expression === undefined
      ? []
      : [{ label: `the invariant of ${formatColumnPath(path)}`, expression }];
  });
  const constraints = tableConstraints(target.table.metadata).map(({ name, expression }) => ({
    label: `constraint ${name}`,
    expression,
  }));
  return [...invariants, ...constraints].flatMap(({ label, expression }) =>
    conditionCheck(target, expression, isKnown, {
      code: "constraint-violated",
      rule: `breaks ${label} (${expression})`,
      fix: "Correct such rows, or filter them out. A constraint that gives null counts as broken.",
    }),
  );
}

export function pruneCheck(target: RowTarget, prune: CheckedExpression): RowCheck {
  return predicateCheck(target, prune, {
    code: "outside-prune",
    rule: `lies outside prune (${prune.text}), where the next run would not find it`,
    fix: "Filter such rows out with source.where, or widen prune.",
  });
}

export function replaceWhereCheck(target: RowTarget, predicate: CheckedExpression): RowCheck {
  return predicateCheck(target, predicate, {
    code: "outside-replace-where",
    rule: `lies outside replaceWhere (${predicate.text})`,
    fix: "Filter such rows out with source.where, or widen replaceWhere.",
  });
}

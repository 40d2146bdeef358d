// A source as dated changes, in the target's types and under positional aliases:
//   k0… keys   v0… the other columns   s0… sequenceBy   t time   d whether it is a deletion
import { DeltaformError } from "../../core/errors.js";
import { listSome } from "../../core/text.js";
import type { TableState } from "../../delta/table-state.js";
import { type DataType, type Field, findField, sameName } from "../../delta/types.js";
import type { Dialect } from "../../engine/dialect.js";
import type { ColumnRules } from "../../engine/operation.js";
import type { Relation } from "../../engine/relation.js";
import { isComputed } from "../../engine/rows/new-values.js";
import { fieldsOnlyIn } from "../../engine/rows/source-columns.js";
import { type CheckedExpression, checkExpression, checkPredicate } from "../../sql/check.js";
import { columnOf } from "../../sql/conjuncts.js";
import type { SqlParameters } from "../../sql/parameters.js";
import { aliases, allSame, columnFor, describeKey, describeValue, list, type Staging } from "./staging.js";

/** What each mode needs in order to turn its source into a MERGE. */
export interface Load {
  readonly staging: Staging;
  readonly source: Relation;
  readonly target: TableState;
  readonly rules: ColumnRules;
  readonly parameters: SqlParameters;
  /** The source is a table's change data feed. */
  readonly isFeed: boolean;
  /** Columns that say how a row arrived (`source.metadata`). A difference in them alone is no change. */
  readonly incidental: readonly string[];
}

export interface EventSpec {
  readonly mode: "scd2" | "scd3";
  readonly keys: readonly string[];
  readonly sequenceBy?: readonly string[];
  readonly time: string;
  /** The column that will hold the time, if one will. */
  readonly timeColumn?: Field;
  readonly deleteIf?: string;
  /** Target columns that the mode fills itself. */
  readonly managed: readonly Field[];
}

export interface PartialValue {
  readonly stored: DataType;
  readonly given: DataType;
}

export interface EventShape {
  readonly keys: readonly Field[];
  /** The target's columns that the source supplies. */
  readonly values: readonly Field[];
  /** In the types that they are ordered by. */
  readonly sequence: readonly Field[];
  readonly time: CheckedExpression;
  readonly k: readonly string[];
  readonly v: readonly string[];
  readonly s: readonly string[];
  /** The `v` aliases that are not incidental. */
  readonly compared: readonly string[];
  /** The values that lack nested fields in the source, by `v` alias. Those fields are null in the events. */
  readonly partial: ReadonlyMap<string, PartialValue>;
}

export interface Events extends EventShape {
  /** One row for each key and time. */
  readonly rows: Relation;
}

export async function stageEvents(load: Load, spec: EventSpec): Promise<Events> {
  const { source, target, staging, parameters } = load;
  const scope = { relations: [{ alias: "source", schema: source.schema }], parameters };
  const deletion = checkPredicate(spec.deleteIf ?? "false", scope);
  const shape = shapeOf(load, spec, checkExpression(spec.time, scope));
  checkColumns(load, spec, shape, deletion);

  const byName = new Map(source.schema.fields.map((field) => [field.name.toLowerCase(), field]));
  const stored = (dialect: Dialect, column: Field): string => {
    const { name, type } =
      byName.get(column.name.toLowerCase()) ??
      columnFor(`${spec.mode}.keys`, column.name, source.schema, "source");
    const ignoresExtra = load.rules.extraColumns === "ignore";
    return dialect.comparable(
      dialect.stored(dialect.name(name), type, column, target, ignoresExtra),
      column.type,
    );
  };
  const keys = (dialect: Dialect): string[] => shape.keys.map((key) => stored(dialect, key));
  const typed = (dialect: Dialect): string => {
    const time = dialect.expression(shape.time);
    return `SELECT ${list(
      keys(dialect).map((key, index) => `${key} AS k${index}`),
      shape.values.map((value, index) => `${stored(dialect, value)} AS v${index}`),
      shape.sequence.map((field, index) => `${sequenceValue(load, dialect, field)} AS s${index}`),
      `${spec.timeColumn ? dialect.stored(time, shape.time.type, spec.timeColumn, target) : time} AS t`,
      `coalesce(${dialect.expression(deletion)}, FALSE) AS d`,
      `${placeInCommit(load, dialect)} AS place`,
    )} FROM source`;
  };
  // SCD2 keeps one version for a time, so only the last change at that time counts. SCD3 needs them all.
  const moment = spec.mode === "scd2" ? [...shape.k, "t"] : [...shape.k, "t", ...shape.s];
  const rows = await staging.computeByKey(keys, { source }, (dialect) =>
    newestRows(typed(dialect), {
      ...shape,
      moment,
      s: [...shape.s, "place"],
      content: ["d", ...shape.compared],
      all: [...shape.k, ...shape.v, ...shape.s, "t", "d"],
    }),
  );
  await assertOrdered(load, spec, { ...shape, rows }, moment);
  return { ...shape, rows };
}

/** A `sequenceBy` column. Text is ordered as the table's column would hold it, so that 10 comes after 9. */
export function sequenceField({ source, target }: Load, role: string, name: string): Field {
  const given = columnFor(role, name, source.schema, "source");
  const stored = findField(target.schema, name);
  return given.type.kind === "string" && stored && stored.type.kind !== "string" ? stored : given;
}

/** The value of a `sequenceField` in the source. */
export function sequenceValue({ source, target }: Load, dialect: Dialect, field: Field): string {
  const given = findField(source.schema, field.name) ?? field;
  const sql = dialect.name(given.name);
  return given === field ? sql : dialect.stored(sql, given.type, field, target);
}

/** Breaks the ties of a feed: an overwrite removes a key and writes it again in one version. */
export function placeInCommit({ isFeed }: Load, dialect: Dialect): string {
  const isWritten = `${dialect.name("_change_type")} IN ('insert', 'update_postimage')`;
  return isFeed ? `CASE WHEN ${isWritten} THEN 1 ELSE 0 END` : "0";
}

interface Ranking {
  /** Rows that agree in these compete. */
  readonly moment: readonly string[];
  readonly s: readonly string[];
  /** Rows that also agree in these are one row. */
  readonly content: readonly string[];
  readonly all: readonly string[];
}

/** The rows that are last by `s` at each moment; several only where `s` cannot tell different rows apart. */
export function newestRows(select: string, { moment, s, content, all }: Ranking): string {
  // Nulls first, so that a row which has no place in the order is kept for the caller to refuse.
  const order = s.map((column) => `${column} DESC NULLS FIRST`);
  const rank = `rank() OVER (PARTITION BY ${list(moment)} ORDER BY ${list(order)})`;
  return `
    SELECT ${list(all)} FROM (
      SELECT *, row_number() OVER (PARTITION BY ${list(moment, content)} ORDER BY ${list(all)}) AS copy_number
      FROM (SELECT *, ${rank} AS recency FROM (${select}) AS given) AS ranked
      WHERE recency = 1
    ) AS numbered WHERE copy_number = 1`;
}

function shapeOf(load: Load, spec: EventSpec, time: CheckedExpression): EventShape {
  const { source, target, incidental } = load;
  const keys = spec.keys.map((name) => columnFor(`${spec.mode}.keys`, name, target.schema, "table"));
  const given = new Map(source.schema.fields.map(({ name, type }) => [name.toLowerCase(), type]));
  const values = target.schema.fields.filter(
    (field) => !keys.includes(field) && !spec.managed.includes(field) && given.has(field.name.toLowerCase()),
  );
  const sequence = (spec.sequenceBy ?? []).map((name) =>
    sequenceField(load, `${spec.mode}.sequenceBy`, name),
  );
  const v = aliases("v", values);
  const compared = v.filter(
    (_, index) => !incidental.some((name) => sameName(name, values[index]?.name ?? "")),
  );
  const partial = new Map<string, PartialValue>();
  for (const [index, { name, type }] of values.entries()) {
    const value = { stored: type, given: given.get(name.toLowerCase()) ?? type };
    if (fieldsOnlyIn(value.stored, value.given, name).length > 0) partial.set(`v${index}`, value);
  }
  const [k, s] = [aliases("k", keys), aliases("s", sequence)];
  return { keys, values, sequence, time, k, v, s, compared, partial };
}

/**
 * The value `sql`, with the struct fields that the source lacks taken from `kept`, or else null. As in a merge, a null
 * struct stays null, and lists and maps are replaced whole.
 */
export function withKeptFields(
  dialect: Dialect,
  value: PartialValue | undefined,
  sql: string,
  kept?: string,
): string {
  if (value?.stored.kind !== "struct" || value.given.kind !== "struct") return sql;
  const { stored, given } = value;
  const fields = stored.fields.map(({ name, type }) => {
    const twin = findField(given, name);
    const old = kept && dialect.field(kept, name);
    if (!twin) return { name, sql: old ?? dialect.nullOf(type) };
    const part = { stored: type, given: twin.type };
    return { name, sql: withKeptFields(dialect, part, dialect.field(sql, name), old) };
  });
  return `CASE WHEN ${sql} IS NOT NULL THEN ${dialect.struct(fields)} END`;
}

/** The MERGE sees only the staged rows, so the rules for the source's own columns are applied here. */
function checkColumns(
  { source, target, rules }: Load,
  spec: EventSpec,
  shape: EventShape,
  deletion: CheckedExpression,
): void {
  const used = [
    ...[...shape.keys, ...shape.values, ...shape.sequence].map((field) => field.name),
    ...[...shape.time.references, ...deletion.references].map(({ path }) => path[0] ?? ""),
    ...(rules.usedColumns ?? []),
  ];
  const usedNames = new Set(used.map((name) => name.toLowerCase()));
  const extra = source.schema.fields
    .map(({ name }) => name)
    .filter((name) => !usedNames.has(name.toLowerCase()));
  if (rules.extraColumns === "error" && extra.length > 0) {
    throw new DeltaformError(
      "extra-columns",
      `The source has ${listSome(extra)}, which ${spec.mode} cannot store.`,
      {
        fix: "Add what you want to keep to the table, or set extraColumns: ignore.",
      },
    );
  }
  const supplied = new Set([...shape.keys, ...shape.values, ...spec.managed]);
  const missing = [
    ...target.schema.fields
      .filter((field) => !supplied.has(field) && !isComputed(field))
      .map(({ name }) => name),
    ...shape.values.flatMap(({ name }, index) => {
      const value = shape.partial.get(`v${index}`);
      return value ? fieldsOnlyIn(value.stored, value.given, name) : [];
    }),
  ];
  if (rules.missingColumns === "error" && missing.length > 0) {
    throw new DeltaformError("missing-columns", `The source lacks ${listSome(missing)}.`, {
      fix: "Add what is missing under source.derive, or set missingColumns: fill.",
    });
  }
}

async function assertOrdered(
  { staging }: Load,
  spec: EventSpec,
  events: Events,
  moment: readonly string[],
): Promise<void> {
  const { rows, keys, k, s } = events;
  const unordered = await staging.first(
    { events: rows },
    () =>
      `SELECT ${list(k)}, t FROM events WHERE ${["t", ...s].join(" IS NULL OR ")} IS NULL ORDER BY ${list(k)}`,
  );
  if (unordered) {
    const key = unordered.t === null ? "effectiveAt" : "sequenceBy";
    throw new DeltaformError(
      "unordered-rows",
      `${spec.mode}.${key} is null for the source row with ${describeKey(keys, unordered)}.`,
      {
        fix: "Give every row a value, or leave such rows out with source.where.",
      },
    );
  }
  const tie = await staging.first(
    { events: rows },
    () =>
      `SELECT ${list(k)}, t FROM events GROUP BY ${list(moment)} HAVING count(*) > 1 ORDER BY ${list(k)}, t`,
  );
  if (!tie) return;
  throw new DeltaformError(
    "duplicate-key",
    `The source has different rows for ${describeKey(keys, tie)} at ${describeValue(tie.t)}, and nothing says which is later.`,
    { fix: `Set ${spec.mode}.effectiveAt or ${spec.mode}.sequenceBy to columns that order them.` },
  );
}

/** Joins `rows` to the keys in `events`. With EXISTS, DuckDB would first gather all those rows, however long. */
export function ofKeysInEvents({ k }: EventShape, rows: string): string {
  return `JOIN (SELECT DISTINCT ${list(k)} FROM events) AS e ON ${allSame("e", rows, k)}`;
}

/** The `effectiveAt` column and its `v` alias, if that is a plain column which the table keeps. */
export function storedTimeOf({ time, values }: EventShape): { field: Field; alias: string } | undefined {
  const [name, ...below] = columnOf(time)?.path ?? [];
  const field = values.find((value) => below.length === 0 && sameName(value.name, name ?? ""));
  return field && { field, alias: `v${values.indexOf(field)}` };
}

/** The expression for a change that the source does not date. */
export function clockTime(column: Field | undefined, batchIndex: number): string {
  if (column?.type.kind === "date") return ":run_date";
  // Snapshots that one run applies in turn each need a moment of their own.
  return batchIndex === 0 ? ":run_time" : `:run_time + INTERVAL ${batchIndex} MILLISECONDS`;
}

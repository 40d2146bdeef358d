// Rows of several shapes as one set, matched by column name.

import { DeltaformError } from "../../../core/errors.js";
import { type DataType, type Field, findField, formatType } from "../../../delta/types.js";
import { duckName, duckString, duckType } from "../../../sql/duckdb-text.js";
import { VOID } from "../../../sql/typing/sql-type.js";
import { nameKey } from "../../file-names.js";
import { type Column, groupBy, type Load, type Rows } from "./load.js";
import { bind } from "./values/sql-text.js";

export interface Part extends Rows {
  /** One of the files that it holds. */
  readonly label: string;
}

const INTEGER_DIGITS: Readonly<Record<string, number>> = { byte: 3, short: 5, integer: 10, long: 19 };

export async function unionByName(load: Load, given: readonly Part[]): Promise<Rows> {
  if (given.length === 1) return given[0] as Part;
  const parts = await withoutEmptyConflicts(load, given);
  const all = parts.flatMap(({ columns, label }) => columns.map((column) => ({ ...column, label })));
  const columns = groupBy(all, ({ name }) => nameKey(name)).map((group, index) => {
    const widest = group.reduce((left, right) => {
      const type = commonType(left.type, right.type);
      if (type) return { name: left.name, label: left.label, sql: left.sql, type };
      throw new DeltaformError(
        "conflicting-types",
        `Column ${left.name} is ${formatType(left.type)} in ${left.label} but ${formatType(right.type)} in ${right.label}.`,
        {
          fix: `Give ${left.name} a type in source.types that holds the values of both, or load these files with separate jobs.`,
        },
      );
    });
    return { name: widest.name, type: widest.type, sql: `c${index}` };
  });
  const selects = parts.map((part) => {
    const own = new Map(part.columns.map((column) => [nameKey(column.name), column]));
    const values = columns.map(({ name, type, sql }) => {
      const column = own.get(nameKey(name));
      return `${column ? widen(column.sql, column.type, type) : `NULL::${duckType(type)}`} AS ${sql}`;
    });
    if (load.screening) values.push(`${part.rowId} AS row_id`);
    return `SELECT ${["piece", ...values].join(", ")} FROM ${part.from}`;
  });
  return { from: `(${selects.join(" UNION ALL ")})`, columns, ...(load.screening && { rowId: "row_id" }) };
}

/** Where the files' types have nothing in common, a file in which the column is all null has no say. */
async function withoutEmptyConflicts(load: Load, parts: readonly Part[]): Promise<Part[]> {
  const all = parts.flatMap(({ columns, from }) => columns.map((column) => ({ column, from })));
  const empty = new Set<Column>();
  for (const group of groupBy(all, ({ column }) => nameKey(column.name))) {
    const joined = group.reduce<DataType | undefined>(
      (type, { column }) => type && commonType(type, column.type),
      VOID,
    );
    for (const { column, from } of joined ? [] : group) {
      const found = await load.session.all(`SELECT 1 FROM ${from} WHERE (${column.sql}) IS NOT NULL LIMIT 1`);
      if (found.length === 0) empty.add(column);
    }
  }
  return parts.map((part) => ({
    ...part,
    columns: part.columns.map((column) =>
      empty.has(column) ? { name: column.name, type: VOID, sql: "NULL" } : column,
    ),
  }));
}

/** A type that holds every value of both exactly. */
function commonType(left: DataType, right: DataType): DataType | undefined {
  if (left.kind === "void") return right;
  if (right.kind === "void") return left;
  if (left.kind === "struct" && right.kind === "struct") return commonStruct(left.fields, right.fields);
  if (left.kind === "array" && right.kind === "array") {
    const element = commonType(left.element, right.element);
    return element && { kind: "array", element, containsNull: true };
  }
  if (left.kind === "map" && right.kind === "map") {
    const [key, value] = [commonType(left.key, right.key), commonType(left.value, right.value)];
    return key && value && { kind: "map", key, value, valueContainsNull: true };
  }
  return formatType(left) === formatType(right) ? left : commonNumber(left, right);
}

function commonStruct(left: readonly Field[], right: readonly Field[]): DataType | undefined {
  const fields: Field[] = [];
  for (const [first, second] of groupBy([...left, ...right], ({ name }) => name.toLowerCase()) as [
    Field,
    Field?,
  ][]) {
    const type = second ? commonType(first.type, second.type) : first.type;
    if (!type) return undefined;
    fields.push({ ...first, type, nullable: true });
  }
  return { kind: "struct", fields };
}

function commonNumber(left: DataType, right: DataType): DataType | undefined {
  const [first, second] = [digitsOf(left), digitsOf(right)];
  if (!first || !second) {
    const fitsDouble = ({ kind }: DataType): boolean => /^(byte|short|integer|float|double)$/.test(kind);
    return fitsDouble(left) && fitsDouble(right) ? { kind: "double" } : undefined;
  }
  if (left.kind !== "decimal" && right.kind !== "decimal") return first.whole > second.whole ? left : right;
  const scale = Math.max(first.scale, second.scale);
  const precision = Math.max(first.whole, second.whole) + scale;
  return precision <= 38 ? { kind: "decimal", precision, scale } : undefined;
}

function digitsOf(type: DataType): { whole: number; scale: number } | undefined {
  if (type.kind === "decimal") return { whole: type.precision - type.scale, scale: type.scale };
  const whole = INTEGER_DIGITS[type.kind];
  return whole === undefined ? undefined : { whole, scale: 0 };
}

function widen(sql: string, from: DataType, to: DataType): string {
  if (duckType(from) === duckType(to)) return sql;
  if (from.kind === "array" && to.kind === "array") {
    return `list_transform(${sql}, lambda item: ${widen("item", from.element, to.element)})`;
  }
  if (from.kind !== "struct" || to.kind !== "struct") return `CAST(${sql} AS ${duckType(to)})`;
  // DuckDB refuses to cast between structs that share no field.
  const fields = to.fields.map(({ name, type }) => {
    const own = findField(from, name);
    const value = own
      ? widen(`struct_extract(whole, ${duckString(own.name)})`, own.type, type)
      : `NULL::${duckType(type)}`;
    return `${duckName(name)} := ${value}`;
  });
  return bind("whole", sql, `CASE WHEN whole IS NOT NULL THEN struct_pack(${fields.join(", ")}) END`);
}

import { DeltaformError } from "../../../core/errors.js";
import { didYouMean } from "../../../core/suggest.js";
import { listSome } from "../../../core/text.js";
import { type Field, findField, type StructType } from "../../../delta/types.js";
import { duckName } from "../../../sql/duckdb-text.js";
import type { SqlRelation } from "../session.js";

/** The named columns, each once and in the order given; all of them when no names are. */
export function selectFields(schema: StructType, names: readonly string[] | undefined): readonly Field[] {
  if (!names) return schema.fields;
  const exact = new Map(schema.fields.map((field) => [field.name, field]));
  return [
    ...new Set(
      names.map((name) => exact.get(name) ?? findField(schema, name) ?? unknownColumn(schema, name)),
    ),
  ];
}

function unknownColumn(schema: StructType, name: string): never {
  const known = schema.fields.map((field) => field.name);
  throw new DeltaformError("unknown-column", `There is no column named ${name}.`, {
    fix: didYouMean(name, known) ?? `The columns are ${listSome(known, 20)}.`,
  });
}

/** What the SQL of `project` calls the rows below it. */
export const INPUT_ALIAS: string = "__deltaform_input";

export interface ComputedColumn {
  readonly field: Field;
  /** By default, the column of the field's name. */
  readonly sql?: string;
}

/** A relation over `rows`, which it closes in its turn. With no columns it still has the rows, to be counted. */
export function project(rows: SqlRelation, columns: readonly ComputedColumn[], where?: string): SqlRelation {
  const list = columns.map(({ field, sql }) =>
    sql ? `${sql} AS ${duckName(field.name)}` : duckName(field.name),
  );
  return {
    schema: { kind: "struct", fields: columns.map(({ field }) => field) },
    sql: `SELECT ${list.join(", ") || "true AS __deltaform_row"} FROM (${rows.sql}) AS ${INPUT_ALIAS}${where ? ` WHERE ${where}` : ""}`,
    close: () => rows.close(),
  };
}

export function keepFields(rows: SqlRelation, fields: readonly Field[], where?: string): SqlRelation {
  return project(
    rows,
    fields.map((field) => ({ field })),
    where,
  );
}

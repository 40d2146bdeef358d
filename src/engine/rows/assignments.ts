// The SET of an update and the VALUES of an insert, as one value for each column that they change.

import { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import { columnIdentity } from "../../delta/column-rules.js";
import { type DataType, findField, sameName } from "../../delta/types.js";
import { parseColumnPath } from "../../sql/column-path.js";
import type { RewriteOperation, UpdateOperation, WriteOperation } from "../operation.js";
import type { Columns } from "./columns.js";
import { Expressions, type TypedSql } from "./expressions.js";
import type { Values } from "./new-values.js";
import type { RowSql } from "./row-sql.js";
import type { RowTarget } from "./row-target.js";
import {
  type ColumnPairs,
  checkExtraColumns,
  checkPairs,
  fieldsOnlyIn,
  pairColumns,
} from "./source-columns.js";

interface Assignment extends TypedSql {
  /** What is left of the path, below the column or field in hand. */
  readonly path: readonly string[];
}

/** `existing` holds the row as it was; it is undefined for a new row. */
export function assignedValues(
  target: RowTarget,
  set: Readonly<Record<string, string>>,
  context: { readonly expressions: Expressions; readonly existing?: Columns; readonly alias?: string },
): Values {
  const byColumn = new Map<number, Assignment[]>();
  for (const [key, text] of Object.entries(set)) {
    const [name = "", ...path] = assignedPath(target, key, context.alias);
    const index = target.columns.indexOf(name);
    byColumn.set(index, [...(byColumn.get(index) ?? []), { path, ...context.expressions.value(text) }]);
  }
  return new Map(
    [...byColumn].map(([index, assignments]) => {
      const { name, type } = target.columns.field(index);
      return [
        index,
        assign(target.sql, assignments, context.existing?.at(index) ?? target.sql.nullOf(type), type, name),
      ];
    }),
  );
}

/** The values of a write, whose source must meet the rules for its columns. */
export function writtenValues(target: RowTarget, source: Columns, write: WriteOperation): Values {
  const pairs = pairColumns(target, source, write.byPosition);
  checkExtraColumns(target, source, new Set(pairs.values()), write);
  checkPairs(target, source, pairs, write);
  const values = pairedValues(target, source, pairs);
  checkIdentities(target, values, "insert");
  return values;
}

/** The values of an UPDATE. */
export function updatedValues(target: RowTarget, set: UpdateOperation["set"]): Values {
  const { existing } = target;
  const values = assignedValues(target, set, {
    expressions: new Expressions(target, [{ columns: existing }]),
    existing,
  });
  checkIdentities(target, values, "update");
  return values;
}

/** The values of a rewrite, over the columns `from`. */
export function rewrittenValues(target: RowTarget, from: Columns, { columns }: RewriteOperation): Values {
  const expressions = new Expressions(target, [{ columns: from }]);
  return new Map(
    Object.entries(columns).map(([name, text]) => {
      const index = target.columns.indexOf(name);
      const { sql, type } = expressions.value(text);
      return [index, target.sql.assign(sql, type, target.columns.field(index).type, name, { exact: true })];
    }),
  );
}

/**
 * Each paired column takes the source's value. In an updated row, nested fields that the source lacks stay,
 * unless the source's struct is null: then so is the table's.
 */
export function pairedValues(
  target: RowTarget,
  source: Columns,
  pairs: ColumnPairs,
  existing?: Columns,
): Values {
  return new Map(
    [...pairs].map(([index, paired]) => {
      const { name, type } = target.columns.field(index);
      const given = { sql: source.at(paired), type: source.field(paired).type };
      return [index, overlay(target.sql, given, existing?.at(index), type, name)];
    }),
  );
}

/** Refuses values for identity columns: in an update always, in an insert unless the column allows them. */
export function checkIdentities(target: RowTarget, values: Values, action: "insert" | "update"): void {
  for (const index of values.keys()) {
    const field = target.columns.field(index);
    const identity = columnIdentity(field);
    if (!identity || (action === "insert" && identity.allowExplicitInsert)) continue;
    const reason =
      action === "insert" ? "is always generated, so it takes no given value" : "cannot be updated";
    throw new DeltaformError("identity-column-assigned", `Identity column ${field.name} ${reason}.`, {
      fix: `Leave ${field.name} out of the source and of the assignments.`,
    });
  }
}

function assignedPath(target: RowTarget, key: string, alias: string | undefined): string[] {
  const isColumn = (name: string): boolean => target.columns.find(name) !== undefined;
  if (isColumn(key) && !isColumn(key.split(".")[0] ?? "")) return [key];
  const path = parseColumnPath(key);
  const [head = "", ...rest] = path;
  return alias !== undefined && rest.length > 0 && sameName(head, alias) && !isColumn(head) ? rest : path;
}

function assign(
  rowSql: RowSql,
  assignments: readonly Assignment[],
  existing: string,
  type: DataType,
  name: string,
): string {
  const whole = assignments.find(({ path }) => path.length === 0);
  if (whole && assignments.length > 1) {
    throw new DeltaformError("conflicting-assignments", `Column ${name} is assigned more than once.`, {
      fix: "Assign either the whole column or its fields, each of them once.",
    });
  }
  if (whole) return rowSql.assign(whole.sql, whole.type, type, name);
  const fields = type.kind === "struct" ? type.fields : [];
  for (const [wanted = ""] of assignments.map(({ path }) => path)) {
    if (fields.some((field) => sameName(field.name, wanted))) continue;
    throw new DeltaformError("unknown-column", `Column ${name} has no field ${wanted} to assign.`, {
      fix:
        didYouMean(
          wanted,
          fields.map((field) => field.name),
        ) ?? "Assign the whole column, or a field of a struct.",
    });
  }
  return rowSql.struct(
    fields.map((field) => {
      const own = assignments
        .filter(({ path }) => sameName(path[0] ?? "", field.name))
        .map((assignment) => ({ ...assignment, path: assignment.path.slice(1) }));
      const old = rowSql.field(existing, field.name);
      return {
        name: field.name,
        sql: own.length === 0 ? old : assign(rowSql, own, old, field.type, `${name}.${field.name}`),
      };
    }),
  );
}

function overlay(
  rowSql: RowSql,
  given: TypedSql,
  existing: string | undefined,
  type: DataType,
  name: string,
): string {
  const from = given.type;
  const keepsFields = existing !== undefined && fieldsOnlyIn(type, from, name).length > 0;
  if (!keepsFields || type.kind !== "struct" || from.kind !== "struct") {
    return rowSql.assign(given.sql, from, type, name, { ignoreExtraFields: true });
  }
  const entries = type.fields.map((field) => {
    const twin = findField(from, field.name);
    const old = rowSql.field(existing, field.name);
    if (!twin) return { name: field.name, sql: old };
    const part = { sql: rowSql.field(given.sql, twin.name), type: twin.type };
    return { name: field.name, sql: overlay(rowSql, part, old, field.type, `${name}.${field.name}`) };
  });
  return `CASE WHEN (${given.sql}) IS NOT NULL THEN ${rowSql.struct(entries)} END`;
}

// `derive` and `where`, over rows that may not have been fetched yet.

import { DeltaformError } from "../../../core/errors.js";
import { hasCollation } from "../../../delta/column-rules.js";
import { walkFields } from "../../../delta/schema-walk.js";
import { type Field, findField, nullableField, type StructType, sameName } from "../../../delta/types.js";
import { type CheckedExpression, checkExpression, checkPredicate } from "../../../sql/check.js";
import { duckName } from "../../../sql/duckdb-text.js";
import { toDuckDb } from "../../../sql/translate.js";
import type { Source } from "../../source.js";
import type { Session, SqlRelation } from "../session.js";
import { INPUT_ALIAS, keepFields, project, selectFields } from "./columns.js";
import type { Part, RowSource } from "./row-source.js";

export interface OutputColumn {
  readonly field: Field;
  /** Absent for a column that passes through. */
  readonly expression?: CheckedExpression;
}

type Derivation = Readonly<Record<string, string>>;

/** What expressions are checked against. */
export type Described = Pick<RowSource, "schema" | "tableFields">;

/** The columns that a source computes, in steps. Each sees the columns of the one before. */
export function derivations({ metadata, derive = {} }: Source): Derivation[] {
  const stamp = metadata?.loadedAt ? { [metadata.loadedAt]: ":run_time" } : {};
  return [stamp, derive].filter((step) => Object.keys(step).length > 0);
}

/** A column that is replaced keeps its place; new ones go last. */
export function derivedColumns(
  session: Session,
  input: Described,
  expressions: Derivation,
): Described & { readonly columns: readonly OutputColumn[] } {
  const columns: OutputColumn[] = input.schema.fields.map((field) => ({ field }));
  for (const [name, text] of Object.entries(expressions)) {
    const expression = checkOver(session, input, text, checkExpression);
    const index = columns.findIndex(({ field }) => sameName(field.name, name));
    if (columns[index]?.expression) {
      throw new DeltaformError("duplicate-column", `Column ${name} is derived twice.`, {
        fix: "Column names ignore case: keep one of the two.",
      });
    }
    columns[index < 0 ? columns.length : index] = { field: nullableField(name, expression.type), expression };
  }
  return {
    columns,
    schema: { kind: "struct", fields: columns.map(({ field }) => field) },
    tableFields: input.tableFields?.filter(
      ({ name }) => !Object.keys(expressions).some((derived) => sameName(derived, name)),
    ),
  };
}

export function deriveColumns(session: Session, input: RowSource, expressions: Derivation): RowSource {
  const { columns, ...described } = derivedColumns(session, input, expressions);
  return {
    ...described,
    isUnchecked: input.isUnchecked,
    async parts(request): Promise<Part[]> {
      const names = new Set(request.columns);
      const wanted = columns.filter(({ field }) => names.has(field.name));
      const { filter } = request;
      const parts = await input.parts({
        ...request,
        columns: wanted.flatMap(({ field, expression }) =>
          expression ? columnsUsed(expression, input.schema) : [field.name],
        ),
        filter: filter && { ...filter, replaced: [...filter.replaced, ...Object.keys(expressions)] },
      });
      const computed = wanted.map(({ field, expression }) => ({
        field,
        sql: expression && translate(expression),
      }));
      return mapParts(parts, (rows) => project(rows, computed));
    },
    knownCount: () => input.knownCount(),
    close: () => input.close(),
  };
}

export function filterRows(session: Session, input: RowSource, where: string): RowSource {
  const { schema } = input;
  const predicate = checkOver(session, input, where, checkPredicate);
  const condition = translate(predicate);
  return {
    schema,
    async parts({ columns, split }): Promise<Part[]> {
      const parts = await input.parts({
        columns: [...columns, ...columnsUsed(predicate, schema)],
        split,
        filter: { predicate, replaced: [] },
      });
      return mapParts(parts, (rows) => keepFields(rows, selectFields(schema, columns), condition));
    },
    knownCount: async () => undefined,
    close: () => input.close(),
  };
}

export function checkOver(
  session: Session,
  input: Described,
  text: string,
  check: typeof checkExpression,
): CheckedExpression {
  const declared = new Map(input.tableFields?.map((field) => [field.name, field]));
  const fields = input.schema.fields.map((field) => declared.get(field.name) ?? field);
  const schema: StructType = { kind: "struct", fields };
  const checked = check(text, { relations: [{ schema }], parameters: session.options.parameters });
  for (const { field, path } of walkFields(schema)) {
    const overlaps = (used: readonly string[]): boolean =>
      used.every((name, depth) => name === (path[depth] ?? name));
    if (hasCollation(field) && checked.references.some((reference) => overlaps(reference.path))) {
      throw new DeltaformError(
        "unsupported-collation",
        `An expression uses column ${path.join(".")}, whose collation deltaform cannot follow.`,
        { fix: "Use a SQL query, which compares text by its bytes." },
      );
    }
  }
  return checked;
}

function translate(expression: CheckedExpression): string {
  return toDuckDb(expression, (_relation, name) => `${INPUT_ALIAS}.${duckName(name)}`);
}

function columnsUsed(expression: CheckedExpression, schema: StructType): string[] {
  return expression.references.flatMap(({ path }) => findField(schema, path[0] ?? "")?.name ?? []);
}

function mapParts(parts: readonly Part[], change: (rows: SqlRelation) => SqlRelation): Part[] {
  return parts.map((open) => async () => change(await open()));
}

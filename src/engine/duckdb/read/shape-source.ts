// `derive` and `where`, over rows that may not have been fetched yet.
import { DeltaformError } from "../../../core/errors.js";
import { type Field, findField, type StructType, sameName } from "../../../delta/types.js";
import { type CheckedExpression, checkExpression, checkPredicate } from "../../../sql/check.js";
import { duckName } from "../../../sql/duckdb-text.js";
import { toDuckDb } from "../../../sql/translate.js";
import { nullableField } from "../duckdb-types.js";
import type { Session, SqlRelation } from "../session.js";
import { INPUT_ALIAS, keepFields, project, selectFields } from "./columns.js";
import type { Part, RowSource } from "./row-source.js";

interface OutputColumn {
  readonly field: Field;
  /** Absent for a column that passes through. */
  readonly expression?: CheckedExpression;
}

/** A column that is replaced keeps its place; new ones go last. */
export function deriveColumns(
  session: Session,
  input: RowSource,
  expressions: Readonly<Record<string, string>>,
): RowSource {
  const scope = { relations: [{ schema: input.schema }], parameters: session.options.parameters };
  const columns: OutputColumn[] = input.schema.fields.map((field) => ({ field }));
  for (const [name, text] of Object.entries(expressions)) {
    const expression = checkExpression(text, scope);
    const index = columns.findIndex(({ field }) => sameName(field.name, name));
    if (columns[index]?.expression) {
      throw new DeltaformError("duplicate-column", `Column ${name} is derived twice.`, {
        fix: "Column names ignore case: keep one of the two.",
      });
    }
    columns[index < 0 ? columns.length : index] = { field: nullableField(name, expression.type), expression };
  }
  return {
    schema: { kind: "struct", fields: columns.map(({ field }) => field) },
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
  const predicate = checkPredicate(where, {
    relations: [{ schema }],
    parameters: session.options.parameters,
  });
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

function translate(expression: CheckedExpression): string {
  return toDuckDb(expression, (_relation, name) => `${INPUT_ALIAS}.${duckName(name)}`);
}

function columnsUsed(expression: CheckedExpression, schema: StructType): string[] {
  return expression.references.flatMap(({ path }) => findField(schema, path[0] ?? "")?.name ?? []);
}

function mapParts(parts: readonly Part[], change: (rows: SqlRelation) => SqlRelation): Part[] {
  return parts.map((open) => async () => change(await open()));
}

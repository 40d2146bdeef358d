// `derive` and `where`, over rows that may not have been fetched yet.
import { DeltaformError } from "../../../core/errors.js";
import { type Field, findField, type StructType, sameName } from "../../../delta/types.js";
import { type CheckedExpression, checkExpression, checkPredicate } from "../../../sql/check.js";
import { duckName } from "../../../sql/duckdb-text.js";
import { toDuckDb } from "../../../sql/translate.js";
import { nullableField } from "../duckdb-types.js";
import type { Session, SqlRelation } from "../session.js";
import { INPUT_ALIAS, keepFields, project, selectFields } from "./columns.js";
import { fixedSource, openWhole, type Part, type RowSource } from "./row-source.js";

interface OutputColumn {
  readonly field: Field;
  /** Absent for a column that passes through. */
  readonly expression?: CheckedExpression;
}

/** A column that is replaced keeps its place; new ones go last. */
export async function deriveColumns(
  session: Session,
  input: RowSource,
  expressions: Readonly<Record<string, string>>,
): Promise<RowSource> {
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
  const derived: RowSource = {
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
  const deterministic = columns.every(({ expression }) => expression?.deterministic ?? true);
  return deterministic ? derived : computeOnce(session, derived);
}

export async function filterRows(session: Session, input: RowSource, where: string): Promise<RowSource> {
  const { schema } = input;
  const predicate = checkPredicate(where, {
    relations: [{ schema }],
    parameters: session.options.parameters,
  });
  const condition = translate(predicate);
  const filtered: RowSource = {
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
  return predicate.deterministic ? filtered : computeOnce(session, filtered);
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

/** Rows are read more than once, and must be the same each time even if they come from rand() or uuid(). */
async function computeOnce(session: Session, source: RowSource): Promise<RowSource> {
  const table = session.uniqueName("computed_rows");
  const rows = await openWhole(source);
  try {
    await session.run(`CREATE TABLE ${table} AS ${rows.sql}`);
  } finally {
    await rows.close();
  }
  await source.close();
  return fixedSource({
    schema: source.schema,
    sql: `SELECT * FROM ${table}`,
    close: () => session.dropTable(table),
  });
}

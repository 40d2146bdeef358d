import { assertNever, DeltaformError } from "../../../core/errors.js";
import { quoteName, type StructType, sameName } from "../../../delta/types.js";
import { checkExpression, checkPredicate } from "../../../sql/check.js";
import { toSpark } from "../../../sql/spark/expression.js";
import { readerContextOf } from "../../reader-context.js";
import { assertHasFiles, type Source } from "../../source.js";
import { unsupported } from "../errors.js";
import { type Rows, selectList } from "../relation.js";
import type { StepSession } from "../step-session.js";
import { openFiles } from "./open-files.js";
import { openQuery } from "./query.js";
import { sendRows } from "./send-rows.js";
import { changeRows, tableRows } from "./tables.js";

export async function openSource(step: StepSession, source: Source): Promise<Rows> {
  const { metadata, derive = {}, where } = source;
  let rows = await openInput(step, source);
  if (metadata?.loadedAt) rows = deriveColumns(step, rows, { [metadata.loadedAt]: ":run_time" });
  if (Object.keys(derive).length > 0) rows = deriveColumns(step, rows, derive);
  if (where === undefined) return rows;
  const { schema, select } = rows;
  const { parameters } = step.options;
  const condition = toSpark(checkPredicate(where, { relations: [{ schema }], parameters }), parameters);
  // Without an alias, Spark takes `WHERE (flag)` for one.
  return { schema, select: async () => `SELECT * FROM (${await select()}) AS filtered WHERE ${condition}` };
}

async function openInput(step: StepSession, source: Source): Promise<Rows> {
  const { input, types, metadata, isThorough, onWarning } = source;
  assertHasFiles(source);
  if (metadata?.file !== undefined && input.kind !== "files")
    throw unsupported("name the file of a table's row", "Remove source.metadata.file");
  switch (input.kind) {
    case "table":
      return tableRows(step, input.table);
    case "changes":
      return changeRows(step, input);
    case "sql":
      return openQuery(step, input, (_, inner) => openSource(step, { ...inner, isThorough, onWarning }));
    case "files":
      return openFiles(step, input, { types, fileColumn: metadata?.file, ...readerContextOf(source) });
    case "rows":
    case "arrow":
      return sendRows(step, { input, types, ...readerContextOf(source) });
    default:
      return assertNever(input);
  }
}

/** A column that is replaced keeps its place; new ones go last. */
function deriveColumns(
  { options: { parameters } }: StepSession,
  input: Rows,
  expressions: Readonly<Record<string, string>>,
): Rows {
  const columns = input.schema.fields.map((field) => ({
    ...field,
    sql: quoteName(field.name),
    isDerived: false,
  }));
  for (const [name, text] of Object.entries(expressions)) {
    const checked = checkExpression(text, { relations: [{ schema: input.schema }], parameters });
    const index = columns.findIndex((column) => sameName(column.name, name));
    if (columns[index]?.isDerived) {
      throw new DeltaformError("duplicate-column", `Column ${name} is derived twice.`, {
        fix: "Column names ignore case: keep one of the two.",
      });
    }
    const field = { name, type: checked.type, nullable: true, metadata: {} };
    columns[index < 0 ? columns.length : index] = {
      ...field,
      sql: toSpark(checked, parameters),
      isDerived: true,
    };
  }
  const schema: StructType = {
    kind: "struct",
    fields: columns.map(({ sql: _sql, isDerived: _isDerived, ...field }) => field),
  };
  return { schema, select: async () => `SELECT ${selectList(columns)} FROM (${await input.select()})` };
}

// Reads the SQL expressions and column names in manifests, and checks the columns and variables that they use.
import { didYouMean } from "../core/suggest.js";
import { listSome } from "../core/text.js";
import { type DataType, type Field, findField, type StructType } from "../delta/types.js";
import { assertKnownFunctions } from "../sql/check.js";
import { formatColumnPath } from "../sql/column-path.js";
import { RUN_PARAMETERS } from "../sql/parameters.js";
import { referencedPaths } from "../sql/parse.js";
import { tokenize } from "../sql/syntax/tokens.js";
import { readName } from "./values.js";
import type { Variables } from "./variables.js";
import type { Value } from "./yaml/value.js";

/**
 * A table's columns as its manifest declares them. `schema` is undefined if the table may have others, so that
 * names cannot be checked.
 */
export interface KnownColumns {
  readonly name: string;
  readonly schema: StructType | undefined;
}

export interface ExpressionScope {
  /** Absent for SQL that the table stores, which other engines run without our variables. */
  readonly variables?: Variables;
  /** Reports a column that the expression may not use. */
  readonly checkPath?: (path: readonly string[], value: Value) => void;
}

const SYNTAX_FIX = "Write it as a Spark SQL expression.";
const STORED_FIX = "Write the value out: the table stores this expression for other engines to run.";

export function readExpression(value: Value, scope: ExpressionScope): string | undefined {
  const text = readSqlText(value, scope);
  if (text === undefined) return undefined;
  const paths = value.attempt(() => referencedPaths(text), SYNTAX_FIX);
  if (!paths) return undefined;
  // An expression that the table stores may come from another engine, so its functions need not be ones that
  // deltaform knows.
  if (scope.variables) value.attempt(() => assertKnownFunctions(text), SYNTAX_FIX);
  for (const path of paths) scope.checkPath?.(path, value);
  for (const name of parameterNames(text)) {
    if (!scope.variables) value.error("variable-in-sql", `${value.key} cannot use :${name}.`, STORED_FIX);
    else if (!RUN_PARAMETERS.includes(name)) scope.variables.check(name, value);
  }
  return text;
}

/** Reads SQL text, and reports a `${var.name}` in it: SQL must take variables as `:name` parameters. */
export function readSqlText(value: Value, { variables }: ExpressionScope): string | undefined {
  if (!value.scalar?.usesVariable) return readName(value);
  const fix = variables
    ? "Write :name for ${var.name}, without quotes around it: it is bound as a value."
    : STORED_FIX;
  const lines = value.scalar.unresolved?.split("\n") ?? [];
  const line = lines.findIndex((text) => /(?<!\$)\$\{ *var\./.test(text));
  return value
    .line(Math.max(line, 0) + 1)
    .error(
      "variable-in-sql",
      `${value.key} is SQL, where a pasted \${var.name} could change the meaning.`,
      fix,
    );
}

/**
 * The names of the `:name` parameters. A colon right after an operand starts none, as in `struct<a:int>` or a path
 * into a variant.
 */
function parameterNames(text: string): string[] {
  if (!text.includes(":")) return [];
  const tokens = tokenize(text, "invalid-expression");
  return tokens.flatMap(({ kind, value, offset }, index) => {
    const next = tokens[index + 1];
    const isMarker = kind === "symbol" && value === ":" && !/[\p{L}\w`)\]]/u.test(text.charAt(offset - 1));
    return isMarker && next?.kind === "word" && next.offset === offset + 1 ? [next.value] : [];
  });
}

/** The scope of an expression that may use only the table's own columns. */
export function scopeOf(table: KnownColumns, variables?: Variables): ExpressionScope {
  return { variables, checkPath: (path, value) => findColumn(table, path, value, true) };
}

/** The name of a top-level column, as it was written. */
export function readColumnName(value: Value, table: KnownColumns): string | undefined {
  const name = readName(value);
  if (name !== undefined) findColumn(table, [name], value);
  return name;
}

/**
 * The declared field at a path, or the last one on it that is reached through structs. Reports at `blamed` if there
 * is none.
 */
export function findColumn(
  table: KnownColumns,
  path: readonly string[],
  blamed: Value,
  inSql: boolean = false,
): Field | undefined {
  let type: DataType | undefined = table.schema;
  let field: Field | undefined;
  for (const name of path) {
    if (type?.kind !== "struct") break;
    field = findField(type, name);
    if (!field) {
      const names = type.fields.map((other) => other.name);
      const asText = inSql && path.length === 1 ? ` If it is text, give it SQL quotes: "'${name}'".` : "";
      const fix =
        didYouMean(name, names) ?? `Declare it under columns, or use one of ${listSome(names)}.${asText}`;
      return blamed.error("unknown-column", `${table.name} has no column ${formatColumnPath(path)}.`, fix);
    }
    type = field.type;
  }
  return field;
}

// Turns a checked expression into SQL for Spark. The text is rebuilt from its tokens, so that Spark reads exactly
// what was checked.
import { quoteName, sameName } from "../../delta/types.js";
import type { CheckedExpression } from "../check.js";
import type { SqlParameter, SqlParameters } from "../parameters.js";
import { parseExpression } from "../parse.js";
import { sparkString } from "../spark-text.js";
import { BARE_FUNCTIONS, childrenOf, type Expression } from "../syntax/expression.js";
import { type Token, tokenize, wordsOf } from "../syntax/tokens.js";

/** These become the run's own time, so that the whole run sees one time and the server's clock is never used. */
const CLOCK_FUNCTIONS: ReadonlyMap<string, (time: string) => string> = new Map([
  ["current_timestamp", (time: string) => time],
  ["now", (time: string) => time],
  ["current_date", (time: string) => `CAST(${time} AS DATE)`],
  ["curdate", (time: string) => `CAST(${time} AS DATE)`],
  ["localtimestamp", (time: string) => `CAST(${time} AS TIMESTAMP_NTZ)`],
  ["unix_timestamp", (time: string) => `unix_timestamp(${time})`],
]);

interface Replacement {
  readonly sql: string;
  /** How many tokens it takes the place of. */
  readonly tokens: number;
}

/** Names stay as they are written, and parameters become literals. The result is safe as an operand. */
export function toSpark(checked: CheckedExpression, parameters: SqlParameters): string {
  const replacements = findReplacements(checked, parameters);
  const tokens = tokenize(checked.text, "invalid-expression").slice(0, -1);
  let sql = "";
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index] as Token;
    const replacement = replacements.get(token.offset);
    // The tokenizer splits `>>` in two, because it also closes nested types, so no space may go between those.
    const touches =
      token.value === ">" &&
      tokens[index - 1]?.value === ">" &&
      tokens[index - 1]?.offset === token.offset - 1;
    sql += (index === 0 || touches ? "" : " ") + (replacement?.sql ?? spelling(token));
    index += (replacement?.tokens ?? 1) - 1;
  }
  return `(${sql})`;
}

function spelling({ kind, value }: Token): string {
  if (kind === "string") return sparkString(value);
  return kind === "quoted-name" || (kind === "word" && !/^\w+$/.test(value)) ? quoteName(value) : value;
}

function findReplacements(
  { text, references }: CheckedExpression,
  parameters: SqlParameters,
): Map<number, Replacement> {
  const found = new Map<number, Replacement>();
  const clock = (name: string, offset: number, tokens: number): void => {
    const sql = CLOCK_FUNCTIONS.get(name)?.(sparkLiteral(parameters.run_time ?? null));
    if (sql) found.set(offset, { sql, tokens });
  };
  const visit = (node: Expression): void => {
    if (node.kind === "parameter")
      found.set(node.offset, { sql: sparkLiteral(parameters[node.name] ?? null), tokens: 2 });
    if (node.kind === "call" && node.args.length === 0) clock(node.name, node.offset, 3);
    const word = node.kind === "name" ? node.path.join(".").toLowerCase() : "";
    if (BARE_FUNCTIONS.has(word) && !references.some(({ path }) => sameName(path[0] ?? "", word)))
      clock(word, node.offset, 1);
    childrenOf(node).forEach(visit);
  };
  visit(parseExpression(text));
  return found;
}

/**
 * A whole query with its `:name` markers replaced: with Delta's SQL extension, Spark 4.2 does not bind them itself.
 * Text goes in as hexadecimal, so it stays a value even where we misread the query around it.
 */
export function withParameters(query: string, parameters: SqlParameters): string {
  let [sql, done] = ["", 0];
  for (const { value: name, offset } of wordsOf(query)) {
    // A colon after a name, a bracket or a colon starts no parameter: it is a cast, a field's type or a path into a
    // variant.
    const isMarker = query[offset - 1] === ":" && !/[\w`:)\]]/.test(query[offset - 2] ?? "");
    const value = isMarker && Object.hasOwn(parameters, name) ? parameters[name] : undefined;
    if (value === undefined) continue;
    const literal =
      typeof value === "string"
        ? `CAST(X'${Buffer.from(value).toString("hex")}' AS STRING)`
        : sparkLiteral(value);
    sql += `${query.slice(done, offset - 1)} ${literal}`;
    done = offset + name.length;
  }
  return sql + query.slice(done);
}

function sparkLiteral(value: SqlParameter): string {
  if (value === null) return "NULL";
  if (typeof value === "object")
    return "date" in value ? `DATE ${sparkString(value.date)}` : `TIMESTAMP ${sparkString(value.timestamp)}`;
  // The brackets keep Spark from concatenating it with a string literal just before it.
  if (typeof value === "string") return `(${sparkString(value)})`;
  return typeof value === "number" && !Number.isFinite(value) ? `CAST('${value}' AS DOUBLE)` : `(${value})`;
}

// A user's query on Spark reads the run's clock, as every expression does, and never the server's.
import { checkExpression } from "../check.js";
import type { SqlParameters } from "../parameters.js";
import { BARE_FUNCTIONS } from "../syntax/expression.js";
import { wordsOf } from "../syntax/tokens.js";
import { toSpark } from "./expression.js";

const CLOCK_NAME = /^(current_timestamp|now|current_date|curdate|localtimestamp|unix_timestamp)$/;
const NO_ARGUMENTS = /^\s*\(\s*\)/;

/**
 * The query with `:run_time` in place of each call of the clock. As in Spark, a bare `current_date` means the
 * column of that name where there is one: among the inputs' `columns`, or named by an AS in the query.
 */
export function withRunClock(query: string, parameters: SqlParameters, columns: readonly string[]): string {
  if (parameters.run_time === undefined) return query;
  const words = [...wordsOf(query)].map(({ value, offset }) => ({ name: value.toLowerCase(), offset }));
  const aliases = words.filter((_, index) => words[index - 1]?.name === "as").map(({ name }) => name);
  const taken = new Set([...aliases, ...columns.map((name) => name.toLowerCase())]);
  let [sql, done] = ["", 0];
  for (const { name, offset } of words.filter(({ name }) => CLOCK_NAME.test(name))) {
    const brackets = NO_ARGUMENTS.exec(query.slice(offset + name.length))?.[0];
    const isCall = brackets !== undefined || (BARE_FUNCTIONS.has(name) && !taken.has(name));
    // After a dot or a colon it is a field, a parameter or a path into a variant.
    if (!isCall || /[.:]/.test(query[offset - 1] ?? "")) continue;
    sql +=
      query.slice(done, offset) +
      toSpark(checkExpression(`${name}()`, { relations: [], parameters }), parameters);
    done = offset + name.length + (brackets?.length ?? 0);
  }
  return sql + query.slice(done);
}

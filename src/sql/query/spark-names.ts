// On Spark a query's inputs are CTEs, and a CTE's name has one part. So `sales.orders` must become `` `sales.orders` ``.
import { quoteName, sameName } from "../../delta/types.js";
import { pathAt, tableNamesIn } from "./table-names.js";
import { type QueryToken, queryTokens } from "./tokens.js";

/** The words after a table's name that are not its alias. */
const AFTER_TABLE: ReadonlySet<string> = new Set(
  `anti asof cluster cross distribute except full group having inner intersect join lateral left limit minus natural
  offset on order pivot qualify right select semi sort union unpivot using where window`.split(/\s+/),
);

/** The query as a subquery over CTEs named after its `inputs`. Each line stays where it was. */
export function overNamedInputs(sql: string, inputs: readonly string[]): string {
  const tokens = queryTokens(sql);
  const mentions = new Set(tableNamesIn(sql).map(({ offset }) => offset));
  const dotted = inputs.filter((name) => name.includes("."));
  let [result, done] = ["", 0];
  for (const [index, { offset }] of tokens.entries()) {
    if (tokens[index - 1]?.keyword === ".") continue;
    const path = pathAt(tokens, index);
    const isTable = mentions.has(offset);
    // Elsewhere the name may qualify a column, as in `sales.orders.id` or `sales.orders.*`.
    const length = isTable
      ? path.length
      : path.findLastIndex((_, last) => isNamed(path, last + 1, dotted)) + 1;
    const [last, next] = [tokens[index + length * 2 - 2], tokens[index + length * 2 - 1]];
    if (length < 2 || !last || !isNamed(path, length, dotted) || (!isTable && next?.keyword !== "."))
      continue;
    const own = quoteName(last.name ?? "");
    const needsAlias = tokens[index - 1]?.keyword !== "table" && !isAlias(next);
    const table = `${quoteName(path.join("."))}${needsAlias ? ` AS ${own}` : ""}`;
    const lineBreaks = sql.slice(offset, last.end).replace(/[^\n]/g, "");
    result += sql.slice(done, offset) + lineBreaks + (isTable ? table : own);
    done = last.end;
  }
  const end = tokens.findLast(({ keyword }) => keyword !== ";")?.end;
  return result + sql.slice(done, end);
}

function isNamed(path: readonly string[], length: number, names: readonly string[]): boolean {
  return names.some((name) => sameName(name, path.slice(0, length).join(".")));
}

function isAlias(token: QueryToken | undefined): boolean {
  return token?.name !== undefined && !AFTER_TABLE.has(token.keyword);
}

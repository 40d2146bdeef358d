// A query that reads tables and views by their declared names, as a check and the `query` command do.
import type { TableState } from "../delta/table-state.js";
import { sameName } from "../delta/types.js";
import { tableNamesIn } from "../sql/query/table-names.js";
import type { Source, SqlInput } from "./source.js";

export type QueryText = Omit<SqlInput, "kind" | "inputs">;

/**
 * The query with an input for each of `tables` and `views` that it names. A view is a query of the same kind. Any
 * other name gets no input, so the engine refuses it.
 */
export function namedQuery(
  query: QueryText,
  tables: ReadonlyMap<string, TableState>,
  views: ReadonlyMap<string, QueryText> = new Map(),
): SqlInput {
  const mentions = tableNamesIn(query.sql);
  const isNamed = ([name]: readonly [string, unknown]): boolean =>
    mentions.some((mention) => sameName(mention.name, name));
  const inputs = [
    ...[...tables]
      .filter(isNamed)
      .map(([name, table]): [string, Source] => [name, { input: { kind: "table", table } }]),
    ...[...views].filter(isNamed).map(([name, view]): [string, Source] => {
      // A stored check's views could have been edited into a circle.
      const others = new Map([...views].filter(([other]) => other !== name));
      return [name, { input: namedQuery({ ...view, isView: true }, tables, others) }];
    }),
  ];
  return { ...query, kind: "sql", inputs: Object.fromEntries(inputs) };
}

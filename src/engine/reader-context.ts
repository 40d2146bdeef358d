// What a source's own keys ask of its readers. A job or a query that takes the rows knows more, and says so instead.
import { DeltaformError } from "../core/errors.js";
import { referencedPaths } from "../sql/parse.js";
import { BARE_FUNCTIONS } from "../sql/syntax/expression.js";
import { type Cast, castsIn, nanosecondsAfter } from "./column-casts.js";
import { nameKey } from "./file-names.js";
import type { ColumnReading, ColumnUse, ReaderContext, Source } from "./source.js";

/** What is done with the rows after `derive` and `where`. */
export interface LaterUse {
  mayRead(column: string): boolean;
  /** Whether the column is asked for by its name, and not only as one of all. */
  names(column: string): boolean;
  castsOf(column: string): Cast[];
}

const TAKES_ALL: LaterUse = { mayRead: () => true, names: () => true, castsOf: () => ["none"] };

export function readerContextOf(source: Source, later: LaterUse = TAKES_ALL): ReaderContext {
  const { derive = {}, where, types, isThorough, onWarning } = source;
  const expressions = [...Object.values(derive), ...(where === undefined ? [] : [where])];
  const casts = castsIn(Object.values(derive));
  const named = new Set([
    ...castsIn(expressions).keys(),
    ...(types?.fields ?? []).map(({ name }) => nameKey(name)),
  ]);
  const derived = new Set(Object.keys(derive).map(nameKey));
  const uses: ColumnUse = ([column = ""]) =>
    named.has(nameKey(column)) || (later.mayRead(column) && !derived.has(nameKey(column)));
  const readingOf = (column: string): ColumnReading => {
    const key = nameKey(column);
    return {
      conversion: "always",
      nanoseconds: nanosecondsAfter([
        ...(casts.get(key) ?? []),
        ...(derived.has(key) ? [] : later.castsOf(column)),
      ]),
      mayGoUnread: !named.has(key) && !later.names(column),
    };
  };
  return {
    uses: source.uses ?? uses,
    takesFieldsOf: source.takesFieldsOf ?? parentsOf(expressions.flatMap(pathsIn)),
    readingOf: source.readingOf ?? readingOf,
    isThorough,
    onWarning,
  };
}

/** Holds for what these paths reach into, as `after.id` does into `after`. */
export function parentsOf(paths: readonly (readonly string[])[]): ColumnUse {
  const keyOf = (path: readonly string[]): string => JSON.stringify(path.map(nameKey));
  const keys = new Set(paths.flatMap((path) => path.map((_, depth) => keyOf(path.slice(0, depth)))));
  return (path) => keys.has(keyOf(path));
}

/** The dotted names in an expression. */
export function pathsIn(expression: string | undefined): string[][] {
  if (expression === undefined) return [];
  try {
    // `current_date` is a column wherever the source has one of that name.
    const bare = [...castsIn([expression]).keys()].filter((name) => BARE_FUNCTIONS.has(name));
    return [...referencedPaths(expression), ...bare.map((name) => [name])];
  } catch (error) {
    // The check of the expression reports this, with its context.
    if (error instanceof DeltaformError) return [];
    throw error;
  }
}

// Finds the tables that a query names. Jobs are ordered by them, and loading a project must not start an engine, so
// this reads only as much SQL as that takes, in DuckDB's dialect and Spark's alike. It guards nothing: the engine
// parses the query itself, and refuses any name that was not handed to it.
import { type QueryToken, queryTokens } from "./tokens.js";

export interface NamedTable {
  /** Without quotes, its parts joined by dots. */
  readonly name: string;
  readonly offset: number;
}

/** What lies between one pair of brackets. */
interface Scope {
  /** The arguments of a function such as `extract(day FROM at)`. */
  readonly isCall: boolean;
  /** The CTE that this is the body of. */
  readonly defines?: string;
  isClosed?: boolean;
  isRecursive?: boolean;
  /** The CTE whose name has been read, and whose body is still to come. */
  pending?: string;
  /** In a FROM clause, where a comma starts another table. */
  inFrom: boolean;
  expects?: "query" | "table" | "cte" | "comma";
}

const words = (list: string): ReadonlySet<string> => new Set(list.split(" "));

const CALLS_WITH_FROM = words("extract trim substring substr overlay");
const ENDS_FROM = words(
  "select where group having qualify window order limit offset union except intersect minus",
);
/** Statements that take a table with no FROM. */
const TAKES_TABLE = words("table pivot unpivot pivot_wider pivot_longer describe summarize");
const ENDS_SET_OPERATOR = words("union except intersect all name");
const STARTS_QUERY = words("select from with values");

/** Every mention of a table, in order. A name that a CTE in scope defines is not a table. */
export function tableNamesIn(sql: string): NamedTable[] {
  const tokens = queryTokens(sql);
  const found: NamedTable[] = [];
  const outer: Scope[] = [];
  /** Each CTE, in lower case, with the outermost scope that defines it. */
  const ctes = new Map<string, Scope>();
  const define = (name: string): void => {
    if (ctes.get(name)?.isClosed ?? true) ctes.set(name, scope);
  };
  let scope: Scope = { isCall: false, inFrom: false, expects: "query" };
  const keyword = (index: number): string => tokens[index]?.keyword ?? "";

  for (let index = 0; index < tokens.length; index++) {
    const [word, before] = [keyword(index), keyword(index - 1)];
    const { expects } = scope;
    scope.expects = undefined;
    if (["(", "[", "{"].includes(word)) {
      const { isRecursive } = scope;
      outer.push(scope);
      scope = innerScope(scope, word === "(" && expects === "table", before);
      if (isRecursive && scope.defines !== undefined) define(scope.defines);
    } else if ([")", "]", "}"].includes(word)) {
      const { defines } = scope;
      scope.isClosed = true;
      scope = outer.pop() ?? scope;
      if (defines === undefined) continue;
      define(defines);
      scope.expects = "comma";
    } else if (word === ",") {
      scope.expects = expects === "comma" ? "cte" : scope.inFrom ? "table" : undefined;
    } else if (expects === "cte") {
      scope.isRecursive ||= word === "recursive";
      if (word === "recursive") scope.expects = "cte";
      else scope.pending = tokens[index]?.name?.toLowerCase();
    } else if (expects === "table" && (word === "lateral" || keyword(index + 1) === ":")) {
      // DuckDB takes an alias before the table too, as in `FROM o: orders`.
      if (word !== "lateral") index++;
      scope.expects = "table";
    } else if (expects === "table" && !STARTS_QUERY.has(word) && !TAKES_TABLE.has(word)) {
      const path = pathAt(tokens, index);
      const name = path.join(".");
      const cte = ctes.get(name.toLowerCase());
      const isCte = path.length === 1 && cte !== undefined && !cte.isClosed;
      const isFunction = keyword(index + path.length * 2 - 1) === "(";
      if (name && !isCte && !isFunction) found.push({ name, offset: tokens[index]?.offset ?? 0 });
    } else if (before !== "." && (before !== "as" || expects)) {
      followKeyword(scope, expects !== undefined, (distance) => keyword(index + distance));
    }
  }
  return found;
}

function innerScope(scope: Scope, holdsTables: boolean, before: string): Scope {
  const defines = ["as", "materialized"].includes(before) ? scope.pending : undefined;
  if (defines !== undefined) scope.pending = undefined;
  return {
    isCall: CALLS_WITH_FROM.has(before),
    defines,
    inFrom: holdsTables,
    expects: holdsTables ? "table" : "query",
  };
}

/** `near(0)` is the keyword, and `near(-1)` the one before it. */
function followKeyword(scope: Scope, isAtStart: boolean, near: (distance: number) => string): void {
  const word = near(0);
  const isComparison = near(-1) === "distinct" && ["is", "not"].includes(near(-2));
  if (word === "join" || (word === "from" && !scope.isCall && !isComparison)) {
    scope.inFrom = true;
    scope.expects = "table";
  } else if (word === "with" && isAtStart) {
    scope.inFrom = false;
    scope.expects = "cte";
  } else if (TAKES_TABLE.has(word) && (isAtStart || ENDS_SET_OPERATOR.has(near(-1)))) {
    scope.inFrom = false;
    scope.expects = "table";
  } else if (
    ENDS_FROM.has(word) ||
    near(1) === "by" ||
    (word === "values" && isAtStart) ||
    (word === "|" && near(1) === ">") ||
    (word === "view" && near(-1) === "lateral")
  ) {
    scope.inFrom = false;
  }
}

/** The parts of the dotted name that starts at this token. */
export function pathAt(tokens: readonly QueryToken[], start: number): string[] {
  const path: string[] = [];
  for (let index = start; ; index += 2) {
    const name = tokens[index]?.name;
    if (name !== undefined) path.push(name);
    if (name === undefined || tokens[index + 1]?.keyword !== ".") return path;
  }
}

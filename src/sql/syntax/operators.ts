// Parses Spark's operators, from the lowest precedence to the highest.
import type { Cursor } from "./cursor.js";
import { callOf, type Expression, textLiteral } from "./expression.js";
import { parsePrimary } from "./primary.js";
import { parseType } from "./type-parser.js";

const COMPARISONS: readonly string[] = ["=", "==", "<>", "!=", "<", "<=", ">", ">=", "!<", "!>", "<=>"];

const PRECEDENCE: ReadonlyMap<string, number> = new Map(
  [COMPARISONS, ["|"], ["^"], ["&"], ["<<", ">>", ">>>"], ["+", "-", "||"], ["*", "/", "%", "div"]].flatMap(
    (operators, level) => operators.map((operator) => [operator, level]),
  ),
);

const SYNONYMS: Readonly<Record<string, string>> = {
  "==": "=",
  "!=": "<>",
  "!<": ">=",
  "!>": "<=",
  "||": "concat",
  "<<": "shiftleft",
  ">>": "shiftright",
  ">>>": "shiftrightunsigned",
};

const PREFIXES: ReadonlyMap<string, string> = new Map([
  ["-", "negative"],
  ["+", "positive"],
  ["~", "~"],
]);

export function parseBoolean(cursor: Cursor): Expression {
  return cursor.nested(() => parseRun(cursor, "or", () => parseRun(cursor, "and", () => parseNot(cursor))));
}

/** `a AND (b AND c)` becomes one call, so that brackets make no difference and long runs stay shallow. */
function parseRun(cursor: Cursor, keyword: string, parseOperand: () => Expression): Expression {
  const first = parseOperand();
  const { offset } = cursor.peek();
  const operands = [first];
  while (cursor.accept(keyword)) operands.push(parseOperand());
  if (operands.length === 1) return first;
  return callOf(
    keyword,
    operands.flatMap((operand) => operandsOf(operand, keyword)),
    offset,
  );
}

function operandsOf(expression: Expression, name: string): readonly Expression[] {
  return expression.kind === "call" && expression.name === name ? expression.args : [expression];
}

function parseNot(cursor: Cursor): Expression {
  const { offset } = cursor.peek();
  if (!cursor.accept("not") && !cursor.accept("!")) return parsePredicate(cursor, parseValue(cursor));
  return callOf("not", [cursor.nested(() => parseNot(cursor))], offset);
}

function parsePredicate(cursor: Cursor, left: Expression): Expression {
  const { offset } = cursor.peek();
  if (cursor.accept("is")) return parseIs(cursor, left, offset);
  const negated = cursor.accept("not");
  const finish = (test: Expression): Expression => (negated ? callOf("not", [test], offset) : test);
  if (cursor.accept("between")) {
    const low = parseValue(cursor);
    cursor.expect("and");
    return finish(callOf("between", [left, low, parseValue(cursor)], offset));
  }
  if (cursor.accept("in")) return finish(callOf("in", [left, ...parseBracketedList(cursor)], offset));
  if (cursor.accept("rlike") || cursor.accept("regexp")) {
    return finish(callOf("rlike", [left, parseValue(cursor)], offset));
  }
  if (cursor.keyword() === "like" || cursor.keyword() === "ilike") return parseLike(cursor, left, finish);
  if (negated) throw cursor.unexpected("BETWEEN, IN, LIKE or RLIKE");
  return left;
}

function parseBracketedList(cursor: Cursor): Expression[] {
  cursor.expect("(");
  const items = cursor.list(() => parseBoolean(cursor));
  cursor.expect(")");
  return items;
}

function parseLike(cursor: Cursor, left: Expression, finish: (test: Expression) => Expression): Expression {
  const { value, offset } = cursor.next();
  const like = (...args: Expression[]): Expression =>
    finish(callOf(value.toLowerCase(), [left, ...args], offset));
  if (["any", "some", "all"].includes(cursor.keyword()) && cursor.keyword(1) === "(") {
    const joiner = cursor.next().value.toLowerCase() === "all" ? "and" : "or";
    return callOf(
      joiner,
      parseBracketedList(cursor).map((pattern) => like(pattern)),
      offset,
    );
  }
  const pattern = parseValue(cursor);
  return cursor.accept("escape") ? like(pattern, textLiteral(cursor.string(), offset)) : like(pattern);
}

function parseIs(cursor: Cursor, left: Expression, offset: number): Expression {
  const negated = cursor.accept("not");
  const not = (test: Expression): Expression => callOf("not", [test], offset);
  if (cursor.accept("null") || cursor.accept("unknown")) {
    return callOf(negated ? "isnotnull" : "isnull", [left], offset);
  }
  if (cursor.keyword() === "true" || cursor.keyword() === "false") {
    const test = callOf("<=>", [left, parsePrimary(cursor, parseBoolean, parseValue)], offset);
    return negated ? not(test) : test;
  }
  if (!cursor.accept("distinct", "from")) throw cursor.unexpected("NULL, TRUE, FALSE or DISTINCT FROM");
  const same = callOf("<=>", [left, parseValue(cursor)], offset);
  return negated ? same : not(same);
}

function parseValue(cursor: Cursor, lowest: number = 0): Expression {
  let left = parseUnary(cursor);
  // The operands of the current chain of ||, which becomes one call of concat.
  let joined: Expression[] | undefined;
  for (;;) {
    const { operator, tokens } = peekOperator(cursor);
    const level = PRECEDENCE.get(operator);
    if (level === undefined || level < lowest) return left;
    const { offset } = cursor.peek();
    for (let taken = 0; taken < tokens; taken++) cursor.next();
    const right = parseValue(cursor, level + 1);
    if (operator === "||" && joined) {
      joined.push(right);
      continue;
    }
    const args = operator === "||" ? [...operandsOf(left, "concat"), right] : [left, right];
    joined = operator === "||" ? args : undefined;
    left = callOf(SYNONYMS[operator] ?? operator, args, offset);
  }
}

/** `>>` comes as two tokens, because it also closes two nested types. */
function peekOperator(cursor: Cursor): { operator: string; tokens: number } {
  let tokens = 1;
  const touches = (): boolean => cursor.peek(tokens).offset === cursor.peek().offset + tokens;
  if (cursor.keyword() !== ">") return { operator: cursor.keyword(), tokens };
  while (tokens < 3 && cursor.keyword(tokens) === ">" && touches()) tokens++;
  return { operator: ">".repeat(tokens), tokens };
}

function parseUnary(cursor: Cursor): Expression {
  const name = PREFIXES.get(cursor.keyword());
  const startsNumber = name === "negative" && cursor.peek(1).kind === "number";
  if (!name || startsNumber) return parsePostfix(cursor);
  const { offset } = cursor.next();
  return callOf(name, [cursor.nested(() => parseUnary(cursor))], offset);
}

function parsePostfix(cursor: Cursor): Expression {
  let operand = parsePrimary(cursor, parseBoolean, parseValue);
  for (;;) {
    const { offset } = cursor.peek();
    if (cursor.accept("::")) {
      operand = { kind: "cast", operand, to: parseType(cursor).type, orNull: false, offset };
    } else if (cursor.accept(".")) {
      operand = { kind: "field", operand, name: cursor.name(), offset };
    } else if (cursor.accept("[")) {
      operand = callOf("[]", [operand, parseBoolean(cursor)], offset);
      cursor.expect("]");
    } else {
      return operand;
    }
  }
}

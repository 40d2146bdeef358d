// The operands of operators: literals, names, brackets, CASE and calls.
import { MICROS_PER_UNIT, MONTHS_PER_UNIT } from "../values/calendar.js";
import type { Cursor } from "./cursor.js";
import { callOf, type Expression, textLiteral } from "./expression.js";
import { parseLiteral } from "./literals.js";
import { parseType } from "./type-parser.js";

type Parse = (cursor: Cursor) => Expression;

/** `whole` parses any expression; `value` stops before AND, OR, IN and the like. */
interface Grammar {
  readonly whole: () => Expression;
  readonly value: () => Expression;
}

/** Parses what stands between the brackets of a call. */
type SpecialForm = (cursor: Cursor, grammar: Grammar, name: string, offset: number) => Expression | undefined;

const NOT_NAMES: ReadonlySet<string> = new Set(["and", "or", "when", "then", "else"]);

export function parsePrimary(cursor: Cursor, whole: Parse, value: Parse): Expression {
  const grammar = { whole: () => whole(cursor), value: () => cursor.nested(() => value(cursor)) };
  const { kind, offset } = cursor.peek();
  const literal = parseLiteral(cursor);
  if (literal) return { kind: "literal", ...literal, offset };
  if (cursor.accept(":")) return { kind: "parameter", name: cursor.name(), offset };
  if (cursor.accept("case")) return parseCase(cursor, grammar, offset);
  if (cursor.accept("(")) return parseBrackets(cursor, grammar, offset);
  if (cursor.keyword() === "select" && cursor.peek(1).kind !== "end" && !/^[.=<>)]/.test(cursor.keyword(1))) {
    throw cursor.fail("An expression cannot hold a query", "Put the query in a job's source.sql.");
  }
  if ((kind !== "word" && kind !== "quoted-name") || NOT_NAMES.has(cursor.keyword())) {
    throw cursor.unexpected("a value");
  }
  const first = cursor.name();
  if (cursor.accept("(")) return parseCall(cursor, grammar, first.toLowerCase(), offset);
  const path = [first];
  while (cursor.accept(".")) path.push(cursor.name());
  return { kind: "name", path, offset };
}

function parseBrackets(cursor: Cursor, grammar: Grammar, offset: number): Expression {
  const items = cursor.list(grammar.whole);
  cursor.expect(")");
  return items.length === 1 && items[0] ? items[0] : structOf(items, offset);
}

/** Arguments: the conditions and results in turn, then the ELSE if there is one. */
function parseCase(cursor: Cursor, grammar: Grammar, offset: number): Expression {
  const subject = cursor.keyword() === "when" ? [] : [grammar.whole()];
  const args = [...subject];
  do {
    cursor.expect("when");
    args.push(grammar.whole());
    cursor.expect("then");
    args.push(grammar.whole());
  } while (cursor.keyword() === "when");
  if (cursor.accept("else")) args.push(grammar.whole());
  cursor.expect("end");
  return callOf(subject.length > 0 ? "case of" : "case", args, offset);
}

function parseCall(cursor: Cursor, grammar: Grammar, name: string, offset: number): Expression {
  if (cursor.keyword() === "*" || cursor.keyword() === "distinct") {
    throw cursor.fail(
      `${name} cannot aggregate here: an expression sees one row`,
      "Aggregate in source.sql.",
    );
  }
  const special = SPECIAL_FORMS.get(name)?.(cursor, grammar, name, offset);
  const isEmpty = special !== undefined || cursor.keyword() === ")";
  const args = isEmpty ? [] : cursor.list(() => parseLambda(cursor, grammar) ?? grammar.whole());
  cursor.expect(")");
  return special ?? callOf(name, args, offset);
}

function parseLambda(cursor: Cursor, grammar: Grammar): Expression | undefined {
  const { offset } = cursor.peek();
  const follows = (pattern: readonly string[]): boolean =>
    pattern.every((keyword, ahead) => keyword === "" || cursor.keyword(ahead) === keyword);
  const isBracketed = follows(["(", "", ")", "->"]) || follows(["(", "", ",", "", ")", "->"]);
  if (!isBracketed && !follows(["", "->"])) return undefined;
  cursor.accept("(");
  const parameters = cursor.list(() => cursor.name());
  cursor.accept(")");
  cursor.expect("->");
  return { kind: "lambda", parameters, body: grammar.whole(), offset };
}

/** A field takes its alias, the name of its column, or col1, col2 and so on. */
function structOf(
  items: readonly Expression[],
  offset: number,
  aliases: readonly (string | undefined)[] = [],
): Expression {
  const args = items.flatMap((item, index) => {
    const own = item.kind === "name" ? item.path.at(-1) : item.kind === "field" ? item.name : undefined;
    return [textLiteral(aliases[index] ?? own ?? `col${index + 1}`, item.offset), item];
  });
  return callOf("named_struct", args, offset);
}

const parseStruct: SpecialForm = (cursor, grammar, _name, offset) => {
  const fields = cursor.list(() => ({
    item: grammar.whole(),
    alias: cursor.accept("as") ? cursor.name() : undefined,
  }));
  return structOf(
    fields.map(({ item }) => item),
    offset,
    fields.map(({ alias }) => alias),
  );
};

const parseCast: SpecialForm = (cursor, grammar, name, offset) => {
  const operand = grammar.whole();
  cursor.expect("as");
  return { kind: "cast", operand, to: parseType(cursor).type, orNull: name === "try_cast", offset };
};

const parseExtract: SpecialForm = (cursor, grammar, _name, offset) => {
  const field = cursor.peek().kind === "string" ? cursor.string() : cursor.name();
  if (!cursor.accept(",")) cursor.expect("from");
  return callOf("date_part", [textLiteral(field, offset), grammar.value()], offset);
};

/** Calls whose arguments may be set apart by words, as in `substring(s FROM 2 FOR 3)`. */
function separatedBy(...keywords: readonly string[]): SpecialForm {
  return (cursor, grammar, name, offset) => {
    const args = [grammar.value()];
    while (cursor.accept(",") || cursor.accept(keywords[args.length - 1] ?? ",")) args.push(grammar.value());
    return callOf(name, args, offset);
  };
}

const TRIM_SIDES: ReadonlyMap<string, string> = new Map([
  ["both", "trim"],
  ["leading", "ltrim"],
  ["trailing", "rtrim"],
]);

/** The characters to remove come first, as in Spark's own two-argument trim. */
const parseTrim: SpecialForm = (cursor, grammar, name, offset) => {
  const side = cursor.keyword(1) === ")" ? undefined : TRIM_SIDES.get(cursor.keyword());
  if (side) cursor.next();
  const args = cursor.keyword() === "from" ? [] : [grammar.value()];
  if (cursor.accept("from") || cursor.accept(",")) args.push(grammar.value());
  return callOf(side ?? name, args, offset);
};

/** `timestampadd(HOUR, 1, t)`. With two arguments, `date_add` and `datediff` are ordinary functions. */
function withUnit(target: string): SpecialForm {
  return (cursor, grammar, name, offset) => {
    const unit = cursor.keyword();
    const isUnit = MICROS_PER_UNIT.has(unit) || MONTHS_PER_UNIT.has(unit) || unit === "dayofyear";
    if (!isUnit || cursor.keyword(1) !== ",") return undefined;
    const [first, ...rest] = cursor.list(grammar.value);
    if (rest.length === 2) return callOf(target, [textLiteral(unit, offset), ...rest], offset);
    return callOf(name, first ? [first, ...rest] : rest, offset);
  };
}

const SPECIAL_FORMS: ReadonlyMap<string, SpecialForm> = new Map([
  ["cast", parseCast],
  ["try_cast", parseCast],
  ["struct", parseStruct],
  ["extract", parseExtract],
  ["trim", parseTrim],
  ["substring", separatedBy("from", "for")],
  ["substr", separatedBy("from", "for")],
  ["position", separatedBy("in")],
  ["overlay", separatedBy("placing", "from", "for")],
  ...["timestampadd", "dateadd", "date_add"].map((name) => [name, withUnit("timestampadd")] as const),
  ...["timestampdiff", "datediff", "date_diff"].map((name) => [name, withUnit("timestampdiff")] as const),
]);

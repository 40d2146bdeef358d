import type { Call, SqlFunction } from "../typing/call.js";
import { decimalTypeOf } from "../typing/coercion.js";
import { BOOLEAN, isIntegral, type SqlType, STRING, structOf } from "../typing/sql-type.js";
import { constantText, isFallible, isOperation, literal, operation, type Typed } from "../typing/typed.js";
import { convertValue } from "../values/convert.js";
import { type Functions, named } from "./define.js";

/** Casts the operands to the type in which Spark compares them. */
function comparable(call: Call, given: readonly Typed[]): Typed[] {
  const nodes = withCharPadding(given);
  const [first] = nodes;
  const types = nodes.map((node) => (first ? renamedLike(node.type, first.type) : node.type));
  const hasDecimal = nodes.length === 2 && types.some(({ kind }) => kind === "decimal");
  const narrowed = nodes.map((node, index) =>
    hasDecimal && isIntegral(node.type) ? decimalTypeOf(node) : (types[index] ?? node.type),
  );
  const common = call.commonType(narrowed);
  call.orderable(common);
  const type = ownTypeOfColumn(nodes, common) ?? common;
  return nodes.map((node) => call.cast(node.kind === "literal" ? call.cast(node, common) : node, type));
}

/** Structs are compared by position, as in `(a, b) = (1, 2)`. */
function renamedLike(type: SqlType, model: SqlType): SqlType {
  if (type.kind !== "struct" || model.kind !== "struct" || type.fields.length !== model.fields.length)
    return type;
  return structOf(
    type.fields.map((field, index) => ({ name: model.fields[index]?.name ?? field.name, type: field.type })),
  );
}

/** An integer column keeps its type when the literals fit it, so that DuckDB can push the comparison down to the scan. */
function ownTypeOfColumn(nodes: readonly Typed[], common: SqlType): SqlType | undefined {
  const [column, ...others] = nodes.filter(({ kind }) => kind !== "literal");
  if (!column || others.length > 0 || !isIntegral(column.type) || !isIntegral(common)) return undefined;
  const fits = (node: Typed): boolean =>
    node.kind !== "literal" || convertValue(node.value, node.type, column.type) !== undefined;
  return nodes.every(fits) ? column.type : undefined;
}

function comparison(name: string, operator: string = name): SqlFunction {
  return (call) => {
    call.arity(2);
    if (/^[<>]=?$/.test(name)) call.sortable(call.arg(0).type);
    return operation(
      BOOLEAN,
      comparable(call, call.args),
      (left, right) => `(${left} ${operator} ${right})`,
      { name },
    );
  };
}

export const equals: SqlFunction = comparison("=");

function connective(name: "and" | "or"): SqlFunction {
  return (call) => {
    call.arity(1, Infinity);
    const args = call.args.map((_, index) => call.argAs(index, BOOLEAN));
    const flat = args.flatMap((arg) => (isOperation(arg, name) ? arg.args : [arg]));
    return operation(BOOLEAN, flat, (...sql) => `(${sql.join(` ${name} `)})`, { name });
  };
}

/** Evaluates `subject` once, however often `build` uses it. */
export function withSubject(subject: Typed, build: (subject: Typed) => Typed): Typed {
  if (sizeWithin(subject, 8)) return build(subject);
  // Only this subject's own uses refer to the name, so nested calls can safely use the same one.
  const sql = "__subject";
  const body = build({ kind: "variable", type: subject.type, sql });
  return operation(
    body.type,
    [subject, body],
    (value, inner) => `invoke(lambda ${sql}: ${inner}, ${value})`,
    { fallible: isFallible(body) },
  );
}

function sizeWithin(root: Typed, most: number): boolean {
  let size = 0;
  const visit = (node: Typed): boolean =>
    ++size <= most && (node.kind !== "operation" || node.args.every(visit));
  return visit(root);
}

const between: SqlFunction = (call) => {
  call.arity(3);
  return withSubject(call.arg(0), (subject) => {
    const [low, high] = [
      comparison(">=")(call.with(subject, call.arg(1))),
      comparison("<=")(call.with(subject, call.arg(2))),
    ];
    return connective("and")(call.with(low, high));
  });
};

const isIn: SqlFunction = (call) => {
  call.arity(2, Infinity);
  return operation(
    BOOLEAN,
    comparable(call, call.args),
    (subject, ...items) => `(${subject} IN (${items.join(", ")}))`,
    { name: "in" },
  );
};

const not: SqlFunction = (call) => {
  call.arity(1);
  return operation(BOOLEAN, [call.argAs(0, BOOLEAN)], (sql) => `(NOT ${sql})`, { name: "not" });
};

function nullTest(name: string, test: string): SqlFunction {
  return (call) => {
    call.arity(1);
    return operation(BOOLEAN, call.args, (sql) => `(${sql} ${test})`, { name });
  };
}

export const COMPARISONS: Functions = {
  ...Object.fromEntries(["=", "<>", "<", "<=", ">", ">="].map((name) => [name, comparison(name)])),
  ...named("<=> equal_null", comparison("<=>", "IS NOT DISTINCT FROM")),
  and: connective("and"),
  or: connective("or"),
  not,
  between,
  in: isIn,
  isnull: nullTest("isnull", "IS NULL"),
  isnotnull: nullTest("isnotnull", "IS NOT NULL"),
};

/**
 * Pads the operands of a comparison as Spark does. A char(n) column has n characters, however it was stored. When
 * it is compared with literals and other char columns, all are padded to the longest.
 */
function withCharPadding(nodes: readonly Typed[]): readonly Typed[] {
  if (!nodes.some((node) => node.kind === "column" && node.charLength !== undefined)) return nodes;
  const lengths = nodes.map(lengthOf);
  if (lengths.includes(undefined)) {
    return nodes.map((node, index) => (node.kind === "column" ? padded(node, lengths[index]) : node));
  }
  const longest = lengths.reduce((most: number, length = 0) => Math.max(most, length), 0);
  // Padding is left out where it cannot change the result, because only a bare column allows data skipping.
  const isFull = (node: Typed): boolean =>
    node.kind === "column" || (lengthOf(node) === longest && /^[^\p{Cc} ]*$/u.test(constantText(node) ?? ""));
  const columns = nodes.filter(({ kind }) => kind === "column");
  return columns.length === 1 && nodes.every(isFull) ? nodes : nodes.map((node) => padded(node, longest));
}

function lengthOf(node: Typed): number | undefined {
  if (node.kind === "column") return node.charLength;
  const text = node.type.kind === "string" ? constantText(node) : undefined;
  return text === undefined ? undefined : [...text].length;
}

function padded(node: Typed, length: number | undefined): Typed {
  if (length === undefined) return node;
  if (node.kind === "column") return operation(STRING, [node], (sql) => `rpad(${sql}, ${length}, ' ')`);
  const text = constantText(node);
  return text === undefined ? node : literal(STRING, text + " ".repeat(length - [...text].length));
}

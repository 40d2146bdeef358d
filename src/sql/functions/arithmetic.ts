import type { DecimalType } from "../../delta/types.js";
import {
  type DecimalOperation,
  decimalProduct,
  decimalQuotient,
  decimalRemainder,
  decimalSum,
  decimalWholeQuotient,
} from "../duckdb/decimal.js";
import { bind, REPEATABLE_LENGTH } from "../duckdb/sharing.js";
import { raiseSql } from "../runtime-error.js";
import type { Call, SqlFunction } from "../typing/call.js";
import { decimalTypeOf } from "../typing/coercion.js";
import {
  asDecimal,
  castSql,
  DOUBLE,
  describeType,
  isDatetime,
  isIntegral,
  isNumeric,
  LONG,
  type SqlType,
} from "../typing/sql-type.js";
import { type Emit, operation, type Typed } from "../typing/typed.js";
import { inRange, type Value } from "../values/value.js";
import { datetimeSum, scaleInterval } from "./datetime-arithmetic.js";
import { type Functions, named } from "./define.js";

/** An operator applied to operands whose types are settled. */
interface Arithmetic {
  readonly type: SqlType;
  readonly args: readonly Typed[];
  readonly emit: Emit;
  readonly fallible: boolean;
}

/** How an operator works on decimals, and on two values of any other one numeric type. */
interface Operator {
  readonly onDecimals: (
    left: DecimalType,
    right: DecimalType,
  ) => DecimalOperation | Omit<Arithmetic, "args"> | undefined;
  readonly onOthers: (type: SqlType) => { operands: SqlType; emit: Emit } | undefined;
  readonly divides?: boolean;
}

function resolve(call: Call, operator: Operator): Arithmetic {
  call.arity(2);
  const [left, right] = [call.arg(0), call.arg(1)];
  const mismatch = (): Error =>
    call.error(
      "type-mismatch",
      `Cannot apply ${call.name} to ${describeType(left.type)} and ${describeType(right.type)}`,
      "Cast the operands to numbers.",
    );
  const common = [left, right].every(
    ({ type }) => isNumeric(type) || type.kind === "string" || type.kind === "void",
  )
    ? call.commonType([left.type, right.type])
    : undefined;
  if (!common || common.kind === "string") throw mismatch();
  if (common.kind === "decimal") {
    const args = [left, right].map((arg) =>
      call.cast(arg, arg.type.kind === "void" ? common : decimalTypeOf(arg)),
    );
    const [leftType = common, rightType = common] = args.map(({ type }) => asDecimal(type));
    const result = operator.onDecimals(leftType, rightType);
    if (!result)
      throw call.unsupported(
        "for decimals with more than 38 places between them",
        "Cast one to fewer places.",
      );
    return { ...result, args };
  }
  const plain = operator.onOthers(common.kind === "void" ? DOUBLE : common);
  if (!plain) throw mismatch();
  const args = [left, right].map((arg) => call.cast(call.cast(arg, common), plain.operands));
  return { type: plain.operands, args, emit: plain.emit, fallible: isIntegral(plain.operands) };
}

function isNonZeroLiteral(node: Typed | undefined): boolean {
  return node?.kind === "literal" && Number(node.value) !== 0;
}

function arithmetic(operator: Operator): SqlFunction {
  return (call) => {
    const { type, args, emit, fallible } = resolve(call, operator);
    if (!operator.divides || isNonZeroLiteral(args[1])) return operation(type, args, emit, { fallible });
    const raise = raiseSql(
      "division-by-zero",
      "Division by zero.",
      "Use try_divide or nullif(divisor, 0) to get null instead.",
    );
    const guarded: Emit = (a, b) =>
      `CASE WHEN ${b} = 0 THEN CASE WHEN ${a} IS NOT NULL THEN ${raise} END ELSE ${emit(a, b)} END`;
    return operation(type, args, guarded, { fallible: true });
  };
}

/**
 * The `try_` form of an operator. DuckDB's `try` cannot contain an `error()`, so such an operand is evaluated
 * outside it.
 */
function orNull(operator: Operator): SqlFunction {
  return (call) => {
    const { type, args, emit } = resolve(call, operator);
    const attempt: Emit = (a, b) => `try(${emit(a, operator.divides ? `nullif(${b}, 0)` : b)})`;
    return operation(type, args, (left, right) =>
      outsideTry(left, (a) => outsideTry(right, (b) => attempt(a, b))),
    );
  };
}

function outsideTry(sql: string, body: (value: string) => string): string {
  return sql.includes("error(") || sql.length > REPEATABLE_LENGTH ? bind(sql, body) : body(sql);
}

function infix(symbol: string): Operator["onOthers"] {
  return (type) => ({ operands: type, emit: (a, b) => `(${a} ${symbol} ${b})` });
}

/** Integers are widened first, because DuckDB overflows on the smallest integer modulo -1. */
function remainder(positive: boolean): Operator {
  return {
    divides: true,
    onDecimals: (left, right) => decimalRemainder(left, right, positive),
    onOthers: (type) => ({
      operands: type,
      emit: (a, b) => {
        const wide = isIntegral(type) ? `CAST(${a} AS ${type.kind === "long" ? "HUGEINT" : "BIGINT"})` : a;
        const rest = `(${wide} % ${b})`;
        return castSql(
          positive ? `CASE WHEN ${rest} < 0 THEN (${rest} + ${b}) % ${b} ELSE ${rest} END` : rest,
          type,
        );
      },
    }),
  };
}

const ADD: Operator = { onDecimals: (left, right) => decimalSum("+", left, right), onOthers: infix("+") };
const SUBTRACT: Operator = {
  onDecimals: (left, right) => decimalSum("-", left, right),
  onOthers: infix("-"),
};
const MULTIPLY: Operator = { onDecimals: decimalProduct, onOthers: infix("*") };
const DIVIDE: Operator = { divides: true, onDecimals: decimalQuotient, onOthers: () => infix("/")(DOUBLE) };
const DIV: Operator = {
  divides: true,
  onDecimals: (left, right) => ({ type: LONG, emit: decimalWholeQuotient(left, right), fallible: true }),
  onOthers: (type) => (isIntegral(type) ? infix("//")(LONG) : undefined),
};

function involvesTime({ args }: Call): boolean {
  return args.some(({ type }) => isDatetime(type) || type.kind === "interval");
}

function signed(
  emit: (sql: string, type: SqlType) => string,
  mapValue: (value: bigint) => bigint,
): SqlFunction {
  return (call) => {
    call.arity(1);
    const arg = call.arg(0).type.kind === "interval" ? call.arg(0) : call.numeric(0);
    const { type } = arg;
    const folded: Value | undefined =
      arg.kind === "literal" && typeof arg.value === "bigint" ? mapValue(arg.value) : undefined;
    if (typeof folded === "bigint" && inRange(folded, type)) return { kind: "literal", type, value: folded };
    return operation(type, [arg], (sql) => emit(sql, type), { fallible: isIntegral(type) });
  };
}

export const ARITHMETIC: Functions = {
  "+": (call) => (involvesTime(call) ? datetimeSum(call, 1n) : arithmetic(ADD)(call)),
  "-": (call) => (involvesTime(call) ? datetimeSum(call, -1n) : arithmetic(SUBTRACT)(call)),
  "*": (call) => (involvesTime(call) ? scaleInterval(call) : arithmetic(MULTIPLY)(call)),
  "/": arithmetic(DIVIDE),
  div: arithmetic(DIV),
  ...named("% mod", arithmetic(remainder(false))),
  pmod: arithmetic(remainder(true)),
  try_add: orNull(ADD),
  try_subtract: orNull(SUBTRACT),
  try_multiply: orNull(MULTIPLY),
  try_divide: orNull(DIVIDE),
  try_mod: orNull(remainder(false)),
  negative: signed(
    // DuckDB widens the negation of a constant, where Spark overflows.
    (sql, type) => castSql(`- ${sql}`, type),
    (value) => -value,
  ),
  positive: signed(
    (sql) => sql,
    (value) => value,
  ),
  abs: signed(
    (sql) => `abs(${sql})`,
    (value) => (value < 0n ? -value : value),
  ),
};

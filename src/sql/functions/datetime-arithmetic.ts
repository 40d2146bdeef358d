import { bind } from "../duckdb/sharing.js";
import { fromMicros, fromNaive, toNaive } from "../duckdb/time.js";
import type { Call, SqlFunction } from "../typing/call.js";
import {
  bitsOf,
  DATE,
  describeType,
  INTEGER,
  type IntervalType,
  isDatetime,
  isIntegral,
  isTimestamp,
  LONG,
  type SqlType,
  STRING,
  TIMESTAMP,
} from "../typing/sql-type.js";
import { constantBigint, type Emit, literal, operation, type Typed } from "../typing/typed.js";
import { addMonths, dayOf, MICROS_PER_DAY, MICROS_PER_UNIT, MONTHS_PER_UNIT } from "../values/calendar.js";
import { inRange, type Value } from "../values/value.js";
import { type Functions, named, signature } from "./define.js";

type Sign = 1n | -1n;

/**
 * Adds an amount to a date or timestamp. A constant amount preserves order, which allows constant folding and data
 * skipping.
 */
function shift(
  start: Typed,
  amount: Typed,
  emit: Emit,
  move?: (start: bigint, amount: bigint) => bigint | undefined,
): Typed {
  const constant = constantBigint(amount);
  const mapValue = (value: Value): Value | undefined => {
    const moved = typeof value === "bigint" && constant !== undefined ? move?.(value, constant) : undefined;
    return moved !== undefined && inRange(moved, start.type.kind === "date" ? INTEGER : LONG)
      ? moved
      : undefined;
  };
  return operation(start.type, [start, amount], emit, constant !== undefined && move ? { mapValue } : {});
}

function times(amount: Typed, factor: bigint): Typed {
  const constant = constantBigint(amount);
  if (constant !== undefined && inRange(constant * factor, LONG)) return literal(LONG, constant * factor);
  return operation(LONG, [amount], (sql) => `(CAST(${sql} AS BIGINT) * ${factor})`);
}

function plusDays(date: Typed, days: Typed): Typed {
  return shift(
    date,
    days,
    (start, amount) => `(${start} + CAST(${amount} AS INTEGER))`,
    (start, amount) => start + amount,
  );
}

function plusMicros(start: Typed, micros: Typed): Typed {
  if (start.type.kind !== "date") {
    return shift(
      start,
      micros,
      (from, amount) => fromMicros(`epoch_us(${from}) + ${amount}`, start.type),
      (from, amount) => from + amount,
    );
  }
  const emit: Emit = (from, amount) => `(${from} + CAST(${amount} // ${MICROS_PER_DAY} AS INTEGER))`;
  return shift(start, micros, emit, (from, amount) => from + amount / MICROS_PER_DAY);
}

function plusMonths(start: Typed, months: Typed): Typed {
  const { type } = start;
  const emit: Emit = (from, amount) =>
    fromNaive(`(${toNaive(from, type)} + to_months(CAST(${amount} AS INTEGER)))`, type);
  if (type.kind === "date") return shift(start, months, emit, addMonths);
  // Adding months does not preserve the order of timestamps, since 30 and 31 January land on the same day. So only
  // a literal is folded.
  const move = (from: bigint, amount: bigint): bigint | undefined => {
    const day = addMonths(dayOf(from), amount);
    return day === undefined ? undefined : from + (day - dayOf(from)) * MICROS_PER_DAY;
  };
  return shift(start, months, emit, start.kind === "literal" ? move : undefined);
}

function plusInterval(call: Call, start: Typed, amount: Typed, { unit }: IntervalType): Typed | undefined {
  if (start.type.kind === "string" && unit !== "months") {
    return call.cast(plusMicros(call.cast(start, TIMESTAMP), amount), STRING);
  }
  if (!isDatetime(start.type)) return undefined;
  if (unit === "months") return plusMonths(start, amount);
  return plusMicros(
    start.type.kind === "date" && unit === "time" ? call.cast(start, TIMESTAMP) : start,
    amount,
  );
}

function difference(call: Call): Typed {
  const { type, nodes } = call.unify(call.args);
  const micros = (sql: string): string => `epoch_us(${toNaive(sql, type)})`;
  return operation(
    { kind: "interval", unit: type.kind === "date" ? "days" : "time" },
    nodes,
    (a, b) => `(${micros(a)} - ${micros(b)})`,
  );
}

function isDayCount(type: SqlType): boolean {
  return (isIntegral(type) && bitsOf(type) <= 32) || type.kind === "void";
}

/** `+` and `-` where a date, a timestamp or an interval takes part. */
export function datetimeSum(call: Call, sign: Sign): Typed {
  const [left, right] = [call.arg(0), call.arg(1)];
  if (left.type.kind === "interval" && right.type.kind === "interval") {
    const { type, nodes } = call.unify(call.args);
    return operation(type, nodes, (a, b) => `(${a} ${sign > 0 ? "+" : "-"} ${b})`);
  }
  const move = (start: Typed, amount: Typed): Typed | undefined => {
    if (amount.type.kind === "interval") return plusInterval(call, start, times(amount, sign), amount.type);
    if (amount.type.kind === "void" && sign > 0)
      return plusInterval(call, start, call.cast(amount, LONG), { kind: "interval", unit: "time" });
    return start.type.kind === "date" && isDayCount(amount.type)
      ? plusDays(start, times(amount, sign))
      : undefined;
  };
  const moved = move(left, right) ?? (sign > 0 ? move(right, left) : undefined);
  if (moved) return moved;
  if (sign < 0 && call.args.every(({ type }) => isDatetime(type) || type.kind === "string"))
    return difference(call);
  const problem = `Cannot apply ${call.name} to ${describeType(left.type)} and ${describeType(right.type)}`;
  throw call.error(
    "type-mismatch",
    problem,
    "Add an interval, as in + INTERVAL 1 DAY, or use date_add with an integer.",
  );
}

export function scaleInterval(call: Call): Typed {
  const interval = call.args.find(({ type }) => type.kind === "interval");
  const factor = call.args.find(({ type }) => isIntegral(type));
  if (interval?.type.kind !== "interval" || !factor)
    throw call.unsupported("for dates and times, except an interval times a whole number");
  const type: IntervalType = { kind: "interval", unit: interval.type.unit === "months" ? "months" : "time" };
  const constant = constantBigint(factor);
  if (constant !== undefined) return { ...times(interval, constant), type };
  return operation(type, [interval, factor], (a, b) => `(${a} * ${b})`, { fallible: true });
}

function dateAdd(sign: Sign): SqlFunction {
  return (call) => {
    call.arity(2);
    const { type } = call.arg(1);
    if (!isDayCount(type) && type.kind !== "string") throw call.wrongType(1, "an integer");
    return plusDays(call.argAs(0, DATE), times(call.argAs(1, INTEGER), sign));
  };
}

/** The argument as a timestamp. A timestamp_ntz stays one. */
function timestampArg(call: Call, index: number): Typed {
  return isTimestamp(call.arg(index).type) ? call.arg(index) : call.argAs(index, TIMESTAMP);
}

function unitOf(call: Call): { months: bigint | undefined; micros: bigint } {
  call.arity(3);
  const unit = call.text(0, "unit").toLowerCase().replace("dayofyear", "day");
  const [months, micros] = [MONTHS_PER_UNIT.get(unit), MICROS_PER_UNIT.get(unit)];
  if (!months && !micros) throw call.error("wrong-arguments", `${call.name} has no unit ${unit}`);
  return { months, micros: micros ?? 0n };
}

const timestampAdd: SqlFunction = (call) => {
  const { months, micros } = unitOf(call);
  const [amount, start] = [call.argAs(1, LONG), timestampArg(call, 2)];
  return months ? plusMonths(start, times(amount, months)) : plusMicros(start, times(amount, micros));
};

/** Whole months as Java counts them: the last one is complete only when its day and time have come. */
function wholeMonths(start: string, end: string): string {
  const position = (sql: string): string => `((year(${sql}) * 12 + month(${sql})) * 32 + day(${sql}))`;
  const time = (sql: string): string => `CAST(${sql} AS TIME)`;
  const [first, last] = [`CAST(${start} AS DATE)`, `CAST(${end} AS DATE)`];
  const lastWholeDay = `CASE WHEN ${last} > ${first} AND ${time(end)} < ${time(start)} THEN ${last} - 1 WHEN ${last} < ${first} AND ${time(end)} > ${time(start)} THEN ${last} + 1 ELSE ${last} END`;
  return bind(lastWholeDay, (day) => `((${position(day)} - ${position(first)}) // 32)`);
}

const timestampDiff: SqlFunction = (call) => {
  const { months, micros } = unitOf(call);
  return operation(LONG, [call.argAs(1, TIMESTAMP), call.argAs(2, TIMESTAMP)], (start, end) =>
    months
      ? `(${wholeMonths(toNaive(start, TIMESTAMP), toNaive(end, TIMESTAMP))} // ${months})`
      : `((epoch_us(${end}) - epoch_us(${start})) // ${micros})`,
  );
};

export const DATETIME_ARITHMETIC: Functions = {
  ...named("date_add dateadd", dateAdd(1n)),
  date_sub: dateAdd(-1n),
  ...named(
    "datediff date_diff",
    signature([DATE, DATE], INTEGER, (end, start) => `${end} - ${start}`),
  ),
  add_months: (call) => {
    call.arity(2);
    return plusMonths(call.argAs(0, DATE), call.argAs(1, INTEGER));
  },
  timestampadd: timestampAdd,
  timestampdiff: timestampDiff,
};

// Between dates and text, with or without a pattern.
import { orRaise } from "../duckdb/cast.js";
import { datePrinter, dateReader } from "../duckdb/date-patterns.js";
import { fromNaive, toNaive } from "../duckdb/time.js";
import { raiseSql } from "../runtime-error.js";
import type { Call, SqlFunction } from "../typing/call.js";
import {
  DATE,
  isDatetime,
  LONG,
  type SqlType,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from "../typing/sql-type.js";
import { type Emit, operation, type Typed } from "../typing/typed.js";
import { type Functions, named } from "./define.js";

const DEFAULT_PATTERN: string = "yyyy-MM-dd HH:mm:ss";

function patternOf(call: Call): { pattern: string; refuse: (what: string) => Error } {
  return {
    pattern: call.args.length > 1 ? call.text(1, "pattern") : DEFAULT_PATTERN,
    refuse: (what) =>
      call.unsupported(`for a pattern with ${what}`, "Write it as in yyyy-MM-dd HH:mm:ss.SSS."),
  };
}

function print(call: Call, timestamp: Typed): Typed {
  const { pattern, refuse } = patternOf(call);
  const naive = operation(TIMESTAMP_NTZ, [timestamp], (sql) => toNaive(sql, TIMESTAMP));
  return operation(STRING, [naive], datePrinter(pattern, refuse), { fallible: true });
}

function read(call: Call, type: SqlType, orNull: boolean): Typed {
  if (isDatetime(call.arg(0).type)) return call.cast(call.arg(0), type);
  const { pattern, refuse } = patternOf(call);
  const reader = dateReader(pattern, type.kind !== "timestamp_ntz", refuse);
  const attempt: Emit = (text) => fromNaive(reader(text), type);
  const strict: Emit = (text) => {
    const message = ["'", { sql: text }, `' is not a valid ${type.kind} of the form ${pattern}.`];
    return orRaise(
      text,
      attempt(text),
      raiseSql("invalid-cast", message, "Correct the value, or use try_to_timestamp to get null instead."),
    );
  };
  return operation(type, [call.argAs(0, STRING)], orNull ? attempt : strict, { fallible: !orNull });
}

function convert(type: SqlType, orNull: boolean = false): SqlFunction {
  return (call) => {
    call.arity(1, 2);
    if (call.args.length > 1) return read(call, type, orNull);
    const arg = call.arg(0);
    return call.cast(
      type.kind === "timestamp" || isDatetime(arg.type) ? arg : call.argAs(0, STRING),
      type,
      orNull,
    );
  };
}

const unixTimestamp: SqlFunction = (call) => {
  call.arity(0, 2);
  const timestamp = call.args.length === 0 ? call.context.now() : read(call, TIMESTAMP, false);
  return operation(LONG, [timestamp], (sql) => `(epoch_us(${sql}) // 1000000)`);
};

export const DATETIME_TEXT: Functions = {
  date_format: (call) => {
    call.arity(2);
    return print(call, call.argAs(0, TIMESTAMP));
  },
  from_unixtime: (call) => {
    call.arity(1, 2);
    return print(call, call.cast(call.argAs(0, LONG), TIMESTAMP));
  },
  to_date: convert(DATE),
  try_to_date: convert(DATE, true),
  ...named("to_timestamp to_timestamp_ltz", convert(TIMESTAMP)),
  try_to_timestamp: convert(TIMESTAMP, true),
  to_timestamp_ntz: convert(TIMESTAMP_NTZ),
  ...named("unix_timestamp to_unix_timestamp", unixTimestamp),
};

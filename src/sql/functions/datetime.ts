// The parts of dates and timestamps, and building them from parts.
import { orRaise } from "../duckdb/cast.js";
import { bind } from "../duckdb/sharing.js";
import { floorDivideSql, fromMicros, fromNaive, toNaive } from "../duckdb/time.js";
import { duckString } from "../duckdb-text.js";
import { raiseSql } from "../runtime-error.js";
import type { Call, SqlFunction } from "../typing/call.js";
import {
  castSql,
  DATE,
  DOUBLE,
  decimal,
  INTEGER,
  isIntegral,
  LONG,
  type SqlType,
  STRING,
  TIMESTAMP,
} from "../typing/sql-type.js";
import { type Emit, operation } from "../typing/typed.js";
import { MICROS_PER_DAY, MICROS_PER_SECOND, MICROS_PER_UNIT, yearOf } from "../values/calendar.js";
import { type Functions, named, native, signature } from "./define.js";

function datePart(emit: Emit): SqlFunction {
  return signature([DATE], INTEGER, emit);
}

function timePart(name: string): SqlFunction {
  return signature([TIMESTAMP], INTEGER, (sql) => `${name}(${toNaive(sql, TIMESTAMP)})`);
}

const PARTS: Functions = {
  year: signature([DATE], INTEGER, native("year"), {
    mapValue: (days) => (typeof days === "bigint" ? yearOf(days) : undefined),
  }),
  quarter: datePart(native("quarter")),
  month: datePart(native("month")),
  weekofyear: datePart(native("weekofyear")),
  ...named("day dayofmonth", datePart(native("day"))),
  dayofyear: datePart(native("dayofyear")),
  dayofweek: datePart((date) => `dayofweek(${date}) + 1`),
  weekday: datePart((date) => `isodow(${date}) - 1`),
  hour: timePart("hour"),
  minute: timePart("minute"),
  second: timePart("second"),
};

const SECONDS: SqlType = decimal(8, 6);

/** The fields of `extract`. */
const FIELDS: ReadonlyMap<string, SqlFunction | undefined> = new Map(
  Object.entries({
    "year y years yr yrs": PARTS.year,
    yearofweek: datePart(native("isoyear")),
    "quarter qtr": PARTS.quarter,
    "month mon mons months": PARTS.month,
    "week w weeks": PARTS.weekofyear,
    "day d days": PARTS.day,
    "dayofweek dow": PARTS.dayofweek,
    "dayofweek_iso dow_iso": datePart(native("isodow")),
    doy: PARTS.dayofyear,
    "hour h hours hr hrs": PARTS.hour,
    "minute m min mins minutes": PARTS.minute,
    "second s sec seconds secs": signature([TIMESTAMP], SECONDS, (sql) =>
      castSql(`CAST(microsecond(${toNaive(sql, TIMESTAMP)}) AS DECIMAL(8,0)) * 0.000001`, SECONDS),
    ),
  }).flatMap(([names, definition]) => names.split(" ").map((name) => [name, definition] as const)),
);

const extract: SqlFunction = (call) => {
  call.arity(2);
  const field = call.text(0, "field");
  const definition = FIELDS.get(field.toLowerCase());
  if (!definition)
    throw call.error(
      "wrong-arguments",
      `A date has no field ${field}`,
      "Use year, month, day, hour or the like.",
    );
  return definition(call.with(call.arg(1)));
};

const DATE_UNITS: readonly string[] = ["year", "quarter", "month", "week"];
const UNIT_SYNONYMS: ReadonlyMap<string, string> = new Map(
  Object.entries({ yyyy: "year", yy: "year", mm: "month", mon: "month", dd: "day" }),
);

function truncate(type: SqlType, unitIndex: number, units: readonly string[]): SqlFunction {
  return (call) => {
    call.arity(2);
    const written = call.text(unitIndex, "unit").toLowerCase();
    const unit = UNIT_SYNONYMS.get(written) ?? written;
    // Spark gives null for every row if the unit is unknown. That is never intended, so it is refused.
    if (!units.includes(unit))
      throw call.unsupported(`for the unit '${written}'`, `Use one of ${units.join(", ")}.`);
    const length = unit === "week" ? undefined : MICROS_PER_UNIT.get(unit);
    const emit: Emit = (sql) =>
      length
        ? fromMicros(`${floorDivideSql(`epoch_us(${sql})`, length)} * ${length}`, type)
        : fromNaive(`CAST(date_trunc('${unit}', ${toNaive(sql, type)}) AS TIMESTAMP)`, type);
    return operation(type, [call.argAs(1 - unitIndex, type)], emit);
  };
}

const makeDate: Emit = (year, month, day) =>
  bind(`[${year}, ${month}, ${day}]`, (parts) => {
    const raise = raiseSql("invalid-cast", [
      "There is no date with the year, month and day ",
      { sql: parts },
      ".",
    ]);
    return orRaise(
      `CAST(${parts}[1] AS BIGINT) + ${parts}[2] + ${parts}[3]`,
      `try(make_date(${parts}[1], ${parts}[2], ${parts}[3]))`,
      raise,
    );
  });

const monthsBetween: SqlFunction = (call) => {
  call.arity(2);
  const timestamps = [0, 1].map((index) =>
    operation(TIMESTAMP, [call.argAs(index, TIMESTAMP)], (sql) => toNaive(sql, TIMESTAMP)),
  );
  return operation(DOUBLE, timestamps, (end, start) => {
    const months = `CAST((year(${end}) - year(${start})) * 12 + month(${end}) - month(${start}) AS DOUBLE)`;
    const isLast = (naive: string): string => `CAST(${naive} AS DATE) = last_day(${naive})`;
    const seconds = (naive: string): string =>
      `(day(${naive}) * 86400 + hour(${naive}) * 3600 + minute(${naive}) * 60 + second(${naive}))`;
    const fraction = `floor((${months} + (${seconds(end)} - ${seconds(start)}) / ${31 * 86_400}) * 1e8 + 0.5) / 1e8`;
    return `CASE WHEN day(${end}) = day(${start}) OR (${isLast(end)} AND ${isLast(start)}) THEN ${months} ELSE ${fraction} END`;
  });
};

function sinceEpoch(unit: bigint): SqlFunction {
  return (call) => {
    if (!["timestamp", "void"].includes(call.arg(0).type.kind)) throw call.wrongType(0, "a timestamp");
    return signature([TIMESTAMP], LONG, (sql) => floorDivideSql(`epoch_us(${sql})`, unit))(call);
  };
}

function fromEpoch(unit: bigint): SqlFunction {
  return (call) => {
    if (!isIntegral(call.arg(0).type) && call.arg(0).type.kind !== "void")
      throw call.unsupported("except for whole numbers");
    return signature([LONG], TIMESTAMP, (sql) => fromMicros(`${sql} * ${unit}`, TIMESTAMP), {
      fallible: true,
    })(call);
  };
}

function zoneOf(call: Call): string {
  call.arity(2);
  const zone = call.text(1, "time zone");
  try {
    // Java wants the exact letter case, and reads abbreviations in its own way.
    const known = new Intl.DateTimeFormat("en", { timeZone: zone }).resolvedOptions().timeZone;
    const isMiscased = known !== zone && known.toLowerCase() === zone.toLowerCase();
    if (/^(?:UTC|[A-Z]\w+\/[A-Z][\w/+-]+)$/.test(zone) && !isMiscased) return duckString(zone);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  throw call.unsupported(`for the time zone '${zone}'`, "Name a region, such as Europe/Paris.");
}

const fromUtc: SqlFunction = (call) => {
  const zone = zoneOf(call);
  return operation(TIMESTAMP, [call.argAs(0, TIMESTAMP)], (sql) =>
    fromNaive(`timezone(${zone}, ${sql})`, TIMESTAMP),
  );
};

/**
 * For a local time that occurs twice, Java takes the earlier instant and ICU the later, so the previous day's
 * offset is tried first.
 */
const toUtc: SqlFunction = (call) => {
  const zone = zoneOf(call);
  return operation(TIMESTAMP, [call.argAs(0, TIMESTAMP)], (sql) => {
    const local = toNaive(sql, TIMESTAMP);
    const earlier = fromMicros(
      `epoch_us(timezone(${zone}, ${local} - INTERVAL 1 DAY)) + ${MICROS_PER_DAY}`,
      TIMESTAMP,
    );
    return bind(
      earlier,
      (instant) =>
        `CASE WHEN timezone(${zone}, ${instant}) = ${local} THEN ${instant} ELSE timezone(${zone}, ${local}) END`,
    );
  });
};

function current(type: SqlType): SqlFunction {
  return (call) => {
    call.arity(0);
    return call.cast(call.context.now(), type);
  };
}

export const DATETIMES: Functions = {
  ...PARTS,
  ...named("date_part datepart", extract),
  trunc: truncate(DATE, 1, DATE_UNITS),
  date_trunc: truncate(TIMESTAMP, 0, [...new Set([...DATE_UNITS, ...MICROS_PER_UNIT.keys()])]),
  last_day: signature([DATE], DATE, native("last_day")),
  dayname: signature([DATE], STRING, (date) => `left(dayname(${date}), 3)`),
  monthname: signature([DATE], STRING, (date) => `left(monthname(${date}), 3)`),
  make_date: signature([INTEGER, INTEGER, INTEGER], DATE, makeDate, { fallible: true }),
  months_between: monthsBetween,
  unix_date: datePart((date) => `${date} - DATE '1970-01-01'`),
  date_from_unix_date: signature([INTEGER], DATE, (days) => `(DATE '1970-01-01' + ${days})`),
  unix_seconds: sinceEpoch(MICROS_PER_SECOND),
  unix_millis: sinceEpoch(1000n),
  unix_micros: sinceEpoch(1n),
  timestamp_seconds: fromEpoch(MICROS_PER_SECOND),
  timestamp_millis: fromEpoch(1000n),
  timestamp_micros: fromEpoch(1n),
  from_utc_timestamp: fromUtc,
  to_utc_timestamp: toUtc,
  ...named("current_date curdate", current(DATE)),
  ...named("current_timestamp now", current(TIMESTAMP)),
  localtimestamp: current({ kind: "timestamp_ntz" }),
};

// Parquet's dates and times: nanoseconds, INT96, Spark's legacy calendar and `options.timeZone`.
import { DuckDBTypeId } from "@duckdb/node-api";
import type { DataType } from "../../../../delta/types.js";
import { orRaise } from "../../../../sql/duckdb/cast.js";
import { floorDivideSql, fromMicros, toNaive } from "../../../../sql/duckdb/time.js";
import { STRING, TIMESTAMP } from "../../../../sql/typing/sql-type.js";
import { rebasing } from "../../read/scan/legacy-calendar.js";
import { PHYSICAL } from "../../read/scan/parquet-footer.js";
import { firstCell, hasCell } from "../values/cells.js";
import { instantInZone } from "../values/dates.js";
import { doesNotFit } from "../values/misfit.js";
import { andThen, cellsOf, declaring, type Reading, raiseFor, type StoredValue } from "./stored-value.js";

const IN_NANOSECONDS = [DuckDBTypeId.TIMESTAMP_NS, DuckDBTypeId.TIMESTAMP_TZ_NS];
/** Julian day 0, in microseconds since 1970. */
const JULIAN_EPOCH = -210_866_803_200_000_000n;
/** What taking a negative day for an unsigned one adds to a time, in 64 bits. */
const UNSIGNED_DAY_ERROR = BigInt.asIntN(64, 2n ** 32n * 86_400_000_000n);

/** `own` is the date or timestamp type that DuckDB sees. */
export async function readDatetime(value: StoredValue, own: DataType): Promise<Reading> {
  const { column, node, path, seen, declared } = value;
  let reading: Reading = { type: own };
  if (node?.physicalType === PHYSICAL.int96) reading = await readInt96(value);
  else if (IN_NANOSECONDS.includes(seen.typeId)) reading = await readNanoseconds(value, own);

  const { calendar } = column.layout;
  const rebase = calendar && node && rebasing(calendar, reading.type, node, path.join("."));
  if (rebase) reading = andThen(reading, reading.type, rebase);

  const { timeZone } = column.load.options;
  const { kind } = reading.type;
  // As in a text file, a time without a zone becomes an instant unless its column is of another type.
  const isInstant = declared ? declared.kind === "timestamp" : kind === "timestamp_ntz";
  const hasNoZone = kind === "timestamp_ntz" || kind === "date";
  return timeZone !== undefined && isInstant && hasNoZone ? inZone(value, reading, timeZone) : reading;
}

async function readNanoseconds(value: StoredValue, type: DataType): Promise<Reading> {
  const { reading, load } = value.column;
  const wantsText =
    reading.nanoseconds === "text" || (!reading.nanoseconds && value.declared?.kind === "string");
  if (wantsText && (await hasCell(cellsOf(value), isTooFine("cell")))) {
    return { type: STRING, emit: (sql) => `CAST(make_timestamp_ns(epoch_ns(${sql})) AS VARCHAR)` };
  }
  // DuckDB's own cast rounds, which can move a time into the next day.
  const truncated = (sql: string): string =>
    `CASE WHEN isfinite(${cast(sql)}) THEN ${fromMicros(floorDivideSql(`epoch_ns(${sql})`, 1000n), type)} ELSE ${cast(sql)} END`;
  const cast = (sql: string): string =>
    `CAST(${sql} AS ${type.kind === "timestamp" ? "TIMESTAMPTZ" : "TIMESTAMP"})`;
  if (load.options.timestampPrecision === "truncate" || reading.nanoseconds === "truncate")
    return { type, emit: truncated };
  if (reading.nanoseconds === "warn") {
    await warnOfCut(
      value,
      [],
      "The job casts it to a timestamp, so all its expressions see it cut to the microsecond",
    );
    return { type, emit: truncated };
  }
  const raise = (sql: string): string =>
    raiseFor(value, [{ sql }], {
      code: "lossy-value",
      problem: "but Delta keeps times only to the microsecond",
      fix: `To drop the nanoseconds, set source.options.timestampPrecision: truncate. To keep them as text, ${declaring(value, STRING)}.`,
    });
  return { type, emit: (sql) => `CASE WHEN ${isTooFine(sql)} THEN ${raise(sql)} ELSE ${cast(sql)} END` };
}

/** Spark, Hive and Athena write instants this way. All of them read it to the microsecond or less. */
async function readInt96(value: StoredValue): Promise<Reading> {
  const { layout, load, reading } = value.column;
  if (
    !layout.isFromSpark &&
    load.options.timestampPrecision !== "truncate" &&
    reading.nanoseconds !== "truncate"
  ) {
    await warnOfCut(value, ["int96_as = 'timestamp_ns'"], "INT96 timestamps are cut to the microsecond");
  }
  // For years past 287,000, Spark's arithmetic wraps around to a negative day, and wraps back when it reads.
  const wrapped = (micros: string): string =>
    `(CAST(${micros} AS HUGEINT) - ${UNSIGNED_DAY_ERROR} + ${3n * 2n ** 63n}) % ${2n ** 64n} - ${2n ** 63n}`;
  const emit = (sql: string): string => {
    const micros = `epoch_us(${sql})`;
    return `make_timestamptz(CASE WHEN ${micros} < ${JULIAN_EPOCH} THEN CAST(${wrapped(micros)} AS BIGINT) ELSE ${micros} END)`;
  };
  return { type: TIMESTAMP, emit };
}

function isTooFine(sql: string): string {
  return `epoch_ns(${sql}) % 1000 <> 0`;
}

async function warnOfCut(
  value: StoredValue,
  scanOptions: readonly string[],
  consequence: string,
): Promise<void> {
  const found = await firstCell(cellsOf(value, scanOptions), isTooFine("cell"));
  if (!found) return;
  value.column.load.warn({
    code: "nanoseconds-cut",
    message: `Column ${value.path.join(".")} ${found.place.words} holds ${found.cell}. ${consequence}.`,
    fix: "If that is intended, set source.options.timestampPrecision: truncate.",
    ...found.place.position,
  });
}

function inZone(value: StoredValue, local: Reading, timeZone: string): Reading {
  const skipped = doesNotFit(TIMESTAMP, `the clocks in ${timeZone} skip that time`);
  return andThen(local, TIMESTAMP, (sql) =>
    orRaise(sql, instantInZone(toNaive(sql, local.type), timeZone), raiseFor(value, [{ sql }], skipped)),
  );
}

// The Arrow types that have no children: which Delta type each is, and how its values reach DuckDB.
import * as duck from "@duckdb/node-api";
import {
  DataType as ArrowType,
  type Data,
  DateUnit,
  type Decimal,
  Precision,
  TimeUnit,
  util,
} from "apache-arrow";
import { DeltaformError } from "../../../core/errors.js";
import type { DataType } from "../../../delta/types.js";
import { duckType } from "../../../sql/duckdb-text.js";
import { deltaTypeOf } from "../duckdb-types.js";
import {
  type ByteSpans,
  booleanValues,
  type Fill,
  fillStrings,
  fillValues,
  fixedSpans,
  fixedValues,
  offsetSpans,
  type Spans,
  viewSpans,
} from "./fill-vectors.js";
import { type Picks, resizeIntegers } from "./layout.js";

/** How the values of one Arrow type get into a table. */
export interface Carrier {
  readonly type: DataType;
  /** What DuckDB holds them as at first. */
  readonly staged: duck.DuckDBType;
  /** SQL that makes a staged value one of `type`; absent where it is already. */
  readonly convert?: (sql: string) => string;
  readonly fill: Fill;
}

const SIGNED = { 8: duck.TINYINT, 16: duck.SMALLINT, 32: duck.INTEGER, 64: duck.BIGINT } as const;
const UNSIGNED = { 8: duck.UTINYINT, 16: duck.USMALLINT, 32: duck.UINTEGER, 64: duck.UBIGINT } as const;
const MOST_DIGITS = 38;
const MILLISECONDS_IN_A_DAY = 86_400_000n;
const MICROSECONDS_IN = { [TimeUnit.SECOND]: 1_000_000n, [TimeUnit.MILLISECOND]: 1000n } as const;

/** Undefined for a type that Delta lacks. Its `fill` takes picks that leave the nulls out. */
export function scalarCarrier(type: ArrowType, column: string): Carrier | undefined {
  const values = (staged: duck.DuckDBType, read: (data: Data, picks: Picks) => ArrayBufferView): Carrier => ({
    type: deltaTypeOf(staged, column),
    staged,
    fill: (vector, data, picks) => fillValues(vector, read(data, picks)),
  });
  const fixed = (staged: duck.DuckDBType, width: number): Carrier =>
    values(staged, (data, picks) => fixedValues(data, width, picks, column));

  if (ArrowType.isBool(type)) return values(duck.BOOLEAN, booleanValues);
  if (ArrowType.isInt(type)) {
    const carrier = fixed((type.isSigned ? SIGNED : UNSIGNED)[type.bitWidth], type.bitWidth / 8);
    return type.isSigned ? carrier : castTo(carrier.type, carrier);
  }
  if (ArrowType.isFloat(type)) {
    if (type.precision === Precision.DOUBLE) return fixed(duck.DOUBLE, 8);
    if (type.precision === Precision.SINGLE) return fixed(duck.FLOAT, 4);
    return values(duck.FLOAT, (data, picks) =>
      Float32Array.from(picks, (pick) => util.uint16ToFloat64(data.values[pick] ?? 0)),
    );
  }
  if (ArrowType.isDecimal(type)) return decimalCarrier(type, column);
  if (ArrowType.isDate(type)) {
    if (type.unit === DateUnit.DAY) return fixed(duck.DATE, 4);
    return values(duck.DATE, (data, picks) =>
      Int32Array.from(picks, (pick) => (pick < 0 ? 0 : toDays(data.values[pick], column))),
    );
  }
  if (ArrowType.isTimestamp(type)) {
    const { unit, timezone } = type;
    const staged = timezone ? duck.TIMESTAMPTZ : duck.TIMESTAMP;
    if (unit === TimeUnit.MICROSECOND) return fixed(staged, 8);
    return values(staged, (data, picks) =>
      BigInt64Array.from(picks, (pick) => (pick < 0 ? 0n : toMicroseconds(data.values[pick], unit, column))),
    );
  }
  return bytesCarrier(type, column);
}

function castTo(type: DataType, carrier: Omit<Carrier, "type">): Carrier {
  return { ...carrier, type, convert: (sql) => `CAST(${sql} AS ${duckType(type)})` };
}

/** Staged with every digit, so that the cast finds a value that its declared precision cannot hold. */
function decimalCarrier({ precision, scale, bitWidth }: Decimal, column: string): Carrier | undefined {
  if (precision < 1 || precision > MOST_DIGITS || scale < 0 || scale > precision) return undefined;
  const width = bitWidth / 8;
  return castTo(
    { kind: "decimal", precision, scale },
    {
      staged: duck.DECIMAL(MOST_DIGITS, scale),
      fill: (vector, data, picks) =>
        fillValues(vector, resizeIntegers(fixedValues(data, width, picks, column), width, 16)),
    },
  );
}

function bytesCarrier(type: ArrowType, column: string): Carrier | undefined {
  const carrier = (isText: boolean, spansOf: (data: Data) => ByteSpans): Carrier => ({
    type: { kind: isText ? "string" : "binary" },
    staged: isText ? duck.VARCHAR : duck.BLOB,
    fill: (vector, data, picks) => fillStrings(vector, spansOf(data), picks, column, isText),
  });
  const inValues = (data: Data, spans: Spans = offsetSpans(data)): ByteSpans => ({
    ...spans,
    bytes: () => data.values,
  });
  if (ArrowType.isFixedSizeBinary(type))
    return carrier(false, (data) => inValues(data, fixedSpans(type.byteWidth)));
  if (ArrowType.isUtf8(type) || ArrowType.isLargeUtf8(type)) return carrier(true, inValues);
  if (ArrowType.isBinary(type) || ArrowType.isLargeBinary(type)) return carrier(false, inValues);
  if (ArrowType.isUtf8View(type)) return carrier(true, viewSpans);
  return ArrowType.isBinaryView(type) ? carrier(false, viewSpans) : undefined;
}

function toDays(milliseconds: bigint, column: string): number {
  const days = milliseconds / MILLISECONDS_IN_A_DAY;
  if (days * MILLISECONDS_IN_A_DAY === milliseconds && BigInt.asIntN(32, days) === days) return Number(days);
  throw lossy(`Column ${column} is of dates, but holds ${milliseconds} ms, which is no whole day.`);
}

function toMicroseconds(time: bigint, unit: Exclude<TimeUnit, TimeUnit.MICROSECOND>, column: string): bigint {
  if (unit === TimeUnit.NANOSECOND) {
    if (time % 1000n === 0n) return time / 1000n;
    throw lossy(`Column ${column} holds ${time} ns, but Delta keeps times only to the microsecond.`);
  }
  const microseconds = time * MICROSECONDS_IN[unit];
  if (BigInt.asIntN(64, microseconds) === microseconds) return microseconds;
  throw lossy(`Column ${column} holds ${time}, a time too far from 1970 for Delta.`);
}

function lossy(message: string): DeltaformError {
  return new DeltaformError("lossy-value", message, { fix: "Round or correct the values first." });
}

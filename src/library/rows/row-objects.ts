// Arrow batches as plain objects. Arrow's own getters would round timestamps and decimals.
import { type Data, DataType, type Field, type RecordBatch, Vector } from "apache-arrow";
import { DAY } from "../../core/duration.js";
import { DeltaformError } from "../../core/errors.js";
import { parseJson } from "../../delta/json.js";
import { JSON_EXTENSION } from "../../engine/duckdb/arrow/layout.js";

type Getter = (index: number) => unknown;
type TimestampsAs = "string" | "Date";

export function rowsOf({ data, schema, numRows }: RecordBatch, timestamps: TimestampsAs): object[] {
  const get = objectGetter(schema.fields, data, timestamps);
  return Array.from({ length: numRows }, (_, index) => get(index));
}

function objectGetter(
  fields: readonly Field[],
  data: Data,
  timestamps: TimestampsAs,
): (index: number) => object {
  const members = fields.map(
    (field, position) => [field.name, getter(field, data.children[position] as Data, timestamps)] as const,
  );
  // A copy has every key as its own, so that a column named __proto__ is only a column.
  const blank = Object.fromEntries(fields.map(({ name }) => [name, null]));
  return (index) => {
    const row: Record<string, unknown> = { ...blank };
    for (const [name, get] of members) row[name] = get(index);
    return row;
  };
}

function getter(field: Field, data: Data, timestamps: TimestampsAs): Getter {
  if (DataType.isNull(data.type)) return () => null;
  const get = valueGetter(field, data, timestamps);
  return data.nullCount === 0 ? get : (index) => (data.getValid(index) ? get(index) : null);
}

function valueGetter({ name, type, metadata }: Field, data: Data, timestamps: TimestampsAs): Getter {
  const { values, valueOffsets: offsets } = data;
  if (DataType.isStruct(type)) return objectGetter(type.children, data, timestamps);
  if (DataType.isList(type) || DataType.isMap(type)) {
    const item = getter(type.children[0] as Field, data.children[0] as Data, timestamps);
    const items = (index: number): unknown[] =>
      Array.from({ length: offsets[index + 1] - offsets[index] }, (_, at) => item(offsets[index] + at));
    if (DataType.isList(type)) return items;
    return (index) =>
      new Map((items(index) as { key: unknown; value: unknown }[]).map(({ key, value }) => [key, value]));
  }
  if (DataType.isUtf8(type)) {
    const bytes = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
    const text = (index: number): string => bytes.toString("utf8", offsets[index], offsets[index + 1]);
    return metadata.has(JSON_EXTENSION[0]) ? (index) => parseJson(text(index)) : text;
  }
  if (DataType.isBinary(type)) return (index) => values.slice(offsets[index], offsets[index + 1]);
  if (DataType.isDecimal(type)) {
    const halves = new BigInt64Array(values.buffer, values.byteOffset, data.length * 2);
    const unscaled = (index: number): bigint =>
      ((halves[index * 2 + 1] as bigint) << 64n) | BigInt.asUintN(64, halves[index * 2] as bigint);
    return (index) => decimalText(unscaled(index), type.scale);
  }
  if (DataType.isDate(type))
    return (index) =>
      dateOf(values[index] * DAY, name)
        .toISOString()
        .slice(0, -14);
  if (DataType.isTimestamp(type)) {
    const zone = type.timezone ? "Z" : "";
    return (index) => timestampOf(values[index], timestamps === "Date" ? undefined : zone, name);
  }
  if (!DataType.isBool(type)) return (index) => values[index];
  const booleans = new Vector([data]);
  return (index) => booleans.get(index);
}

function decimalText(unscaled: bigint, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Text that ends in `zone`; without one, a Date. */
function timestampOf(microseconds: bigint, zone: string | undefined, column: string): Date | string {
  const rest = ((microseconds % 1000n) + 1000n) % 1000n;
  const date = dateOf(Number((microseconds - rest) / 1000n), column);
  return zone === undefined
    ? date
    : `${date.toISOString().slice(0, -1)}${String(rest).padStart(3, "0")}${zone}`;
}

function dateOf(milliseconds: number, column: string): Date {
  const date = new Date(milliseconds);
  if (!Number.isNaN(date.getTime())) return date;
  throw new DeltaformError(
    "value-out-of-range",
    `Column ${column} holds a time outside JavaScript's range.`,
    {
      fix: "Read it with toArrow.",
    },
  );
}

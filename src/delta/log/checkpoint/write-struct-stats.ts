// Typed copies of statistics and partition values, for `delta.checkpoint.writeStatsAsStruct`.
import type { SchemaElement } from "hyparquet-writer";
import { parse } from "lossless-json";
import { DAY } from "../../../core/duration.js";
import type { AddFile } from "../../actions.js";
import { physicalName } from "../../column-mapping.js";
import { isJsonObject, type JsonObject } from "../../json.js";
import { type ColumnMappingMode, tableProperties } from "../../properties.js";
import type { TableDefinition } from "../../table-state.js";
import { type DataType, type DecimalType, type Field, findField } from "../../types.js";
import { type Column, flag, leaf, long, struct, text } from "./checkpoint-schema.js";

/** A Parquet column, and how to fill it from JSON whose numbers are still text. */
interface TypedColumn {
  readonly name: string;
  readonly column: Column;
  /** Undefined when the value is absent, or is not exactly of the column's type. */
  convert(value: unknown): unknown;
}

export interface ParsedColumns {
  readonly columns: readonly Column[];
  valuesOf(file: AddFile): JsonObject;
}

/** A tree of the statistic and column names that occur in at least one file's statistics. */
type Presence = Map<string, Presence>;

export function parsedColumns(table: TableDefinition, files: readonly AddFile[]): ParsedColumns {
  const mode = tableProperties(table.metadata).columnMappingMode;
  const stats = statsColumn(table, mode, files);
  const partition = partitionColumn(table, mode, files);
  return {
    columns: partition ? [stats.column, partition.column] : [stats.column],
    valuesOf: (file) => ({
      stats_parsed: stats.convert(parseStats(file)),
      partitionValues_parsed: partition?.convert(nonNullValues(file)),
    }),
  };
}

function parseStats({ stats }: AddFile): unknown {
  try {
    return stats && parse(stats, null, (digits) => digits);
  } catch {
    // Statistics are optional, so unreadable ones are only unknown.
    return undefined;
  }
}

function statsColumn(
  table: TableDefinition,
  mode: ColumnMappingMode,
  files: readonly AddFile[],
): TypedColumn {
  const present: Presence = new Map();
  for (const file of files) notePresence(parseStats(file), present);
  const mirror = (
    name: string,
    fields: readonly Field[],
    within: Presence,
    leafOf: typeof scalar,
  ): TypedColumn[] => {
    const inside = within.get(name);
    const members = fields.flatMap((field) => {
      const member = physicalName(field, mode);
      if (!inside?.has(member)) return [];
      return field.type.kind === "struct"
        ? mirror(member, field.type.fields, inside, leafOf)
        : (leafOf(member, field.type) ?? []);
    });
    return members.length > 0 ? [group(name, members)] : [];
  };
  const bound: typeof scalar = (name, type) =>
    type.kind === "binary" || type.kind === "boolean" ? undefined : scalar(name, type);
  const { fields } = table.schema;
  return group("stats_parsed", [
    counter("numRecords"),
    ...mirror("minValues", fields, present, bound),
    ...mirror("maxValues", fields, present, bound),
    ...mirror("nullCount", fields, present, counter),
    {
      name: "tightBounds",
      column: flag("tightBounds"),
      convert: (value) => (typeof value === "boolean" ? value : undefined),
    },
  ]);
}

function notePresence(value: unknown, present: Presence): void {
  if (!isJsonObject(value)) return;
  for (const name in value) {
    const inside = present.get(name) ?? new Map();
    present.set(name, inside);
    notePresence(value[name], inside);
  }
}

/**
 * Omitted unless every value converts. Readers would take a null here for a null partition value, and wrongly skip
 * the file.
 */
function partitionColumn(
  table: TableDefinition,
  mode: ColumnMappingMode,
  files: readonly AddFile[],
): TypedColumn | undefined {
  const members: TypedColumn[] = [];
  for (const name of table.metadata.partitionColumns) {
    const field = findField(table.schema, name);
    const member = field && scalar(physicalName(field, mode), field.type);
    if (!member) return undefined;
    const values = new Set(files.map((file) => file.partitionValues[member.name]));
    if ([...values].some((value) => value && member.convert(value) === undefined)) return undefined;
    members.push(member);
  }
  return members.length > 0 ? group("partitionValues_parsed", members) : undefined;
}

function nonNullValues(file: AddFile): JsonObject {
  return Object.fromEntries(Object.entries(file.partitionValues).filter(([, value]) => value));
}

function group(name: string, members: readonly TypedColumn[]): TypedColumn {
  return {
    name,
    column: struct(
      name,
      members.map((member) => member.column),
    ),
    convert: (value) =>
      isJsonObject(value)
        ? Object.fromEntries(members.map((member) => [member.name, member.convert(value[member.name])]))
        : undefined,
  };
}

function counter(name: string): TypedColumn {
  return fromText(name, long(name), (digits) => toInteger(digits, 64));
}

function fromText(name: string, column: Column, convert: (text: string) => unknown): TypedColumn {
  return { name, column, convert: (value) => (typeof value === "string" ? convert(value) : undefined) };
}

function scalar(name: string, type: DataType): TypedColumn | undefined {
  const of = (element: Omit<SchemaElement, "name">, convert: (text: string) => unknown): TypedColumn =>
    fromText(name, leaf(name, element), convert);
  const small = (bits: number, converted_type?: "INT_8" | "INT_16"): TypedColumn =>
    of({ type: "INT32", converted_type }, (digits) => {
      const value = toInteger(digits, bits);
      return value === undefined ? undefined : Number(value);
    });
  switch (type.kind) {
    case "string":
      return fromText(name, text(name), (value) => value);
    case "binary":
      return of({ type: "BYTE_ARRAY" }, (value) => Buffer.from(value));
    case "boolean":
      return of({ type: "BOOLEAN" }, (value) =>
        /^(true|false)$/.test(value) ? value === "true" : undefined,
      );
    case "byte":
      return small(8, "INT_8");
    case "short":
      return small(16, "INT_16");
    case "integer":
      return small(32);
    case "long":
      return counter(name);
    case "float":
    case "double":
      return of({ type: type.kind === "float" ? "FLOAT" : "DOUBLE" }, (value) =>
        value !== "" && Number.isFinite(Number(value)) ? Number(value) : undefined,
      );
    case "decimal":
      return of(decimalElement(type), (value) => toUnscaled(value, type));
    case "date":
      return of({ type: "INT32", converted_type: "DATE", logical_type: { type: "DATE" } }, toDays);
    case "timestamp":
    case "timestamp_ntz":
      return of(
        {
          type: "INT64",
          logical_type: { type: "TIMESTAMP", unit: "MICROS", isAdjustedToUTC: type.kind === "timestamp" },
        },
        toMicroseconds,
      );
    default:
      return undefined;
  }
}

function decimalElement({ precision, scale }: DecimalType): Omit<SchemaElement, "name"> {
  const annotation = {
    converted_type: "DECIMAL",
    logical_type: { type: "DECIMAL", precision, scale },
    precision,
    scale,
  } as const;
  if (precision <= 18) return { type: precision <= 9 ? "INT32" : "INT64", ...annotation };
  return { type: "FIXED_LEN_BYTE_ARRAY", type_length: 16, ...annotation };
}

function toInteger(digits: string, bits: number): bigint | undefined {
  if (!/^-?\d+$/.test(digits)) return undefined;
  const value = BigInt(digits);
  return BigInt.asIntN(bits, value) === value ? value : undefined;
}

function toUnscaled(number: string, { precision, scale }: DecimalType): bigint | undefined {
  const [, whole, fraction = "", exponent = "0"] =
    /^(-?\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i.exec(number) ?? [];
  if (whole === undefined) return undefined;
  const digits = BigInt(whole + fraction);
  const shift = scale - fraction.length + Number(exponent);
  const power = 10n ** BigInt(Math.abs(shift));
  if (shift < 0 && digits % power !== 0n) return undefined;
  const value = shift < 0 ? digits / power : digits * power;
  return (value < 0n ? -value : value) < 10n ** BigInt(precision) ? value : undefined;
}

function toDays(date: string): number | undefined {
  const time = /^\d{4}-\d\d-\d\d$/.test(date) ? Date.parse(date) : Number.NaN;
  return Number.isNaN(time) ? undefined : time / DAY;
}

function toMicroseconds(timestamp: string): bigint | undefined {
  const [, date, time = "00:00:00", fraction = "", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d)(?:\.(\d{1,6}))?)?(Z|[+-]\d\d:\d\d)?$/.exec(timestamp) ?? [];
  const milliseconds = date ? Date.parse(`${date}T${time}${zone}`) : Number.NaN;
  return Number.isNaN(milliseconds)
    ? undefined
    : BigInt(milliseconds) * 1000n + BigInt(fraction.padEnd(6, "0"));
}

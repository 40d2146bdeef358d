// Parquet has no type for a duration. Arrow and Spark store a bare integer, and note its unit in a footer property.
import { type Footer, footerProperty, leavesOf, PHYSICAL } from "./parquet-footer.js";

export type DurationUnit = "seconds" | "milliseconds" | "microseconds" | "nanoseconds" | "months";

/** For each top-level column's name, the unit of each of its leaves. */
type ColumnUnits = Map<string, (DurationUnit | undefined)[]>;

const ARROW_DURATION = 18;
const ARROW_UNITS: readonly DurationUnit[] = ["seconds", "milliseconds", "microseconds", "nanoseconds"];

/** The units of a file's durations, by the position of their leaf. */
export function durationUnits(footer: Footer): Map<number, DurationUnit> {
  const units = new Map<number, DurationUnit>();
  const noted = notedUnits(footer);
  if (!noted) return units;
  for (const column of footer.root.children) {
    const own = noted.get(column.name);
    if (!own?.some(Boolean)) continue;
    for (const [index, { firstLeaf, physicalType }] of leavesOf(column).entries()) {
      const unit = own[index];
      if (unit && physicalType === (unit === "months" ? PHYSICAL.int32 : PHYSICAL.int64))
        units.set(firstLeaf, unit);
    }
  }
  return units;
}

/** The files of a source mostly have the same note. */
let lastArrow: { readonly note: string; readonly units: ColumnUnits } | undefined;

function notedUnits(footer: Footer): ColumnUnits | undefined {
  try {
    const arrow = footerProperty(footer, "ARROW:schema");
    if (arrow) {
      if (lastArrow?.note !== arrow)
        lastArrow = { note: arrow, units: arrowUnits(Buffer.from(arrow, "base64")) };
      return lastArrow.units;
    }
    const spark = footerProperty(footer, "org.apache.spark.sql.parquet.row.metadata");
    return spark?.includes('"interval ') ? sparkUnits(JSON.parse(spark)) : undefined;
  } catch {
    // The note is optional, and other readers also go without one that they cannot parse.
    return undefined;
  }
}

/** Follows a few offsets of the FlatBuffer. Loading apache-arrow would cost more than reading a small file does. */
function arrowUnits(message: Buffer): ColumnUnits {
  const follow = (at: number): number => at + message.readUInt32LE(at);
  const slot = (table: number, index: number): number | undefined => {
    const slots = table - message.readInt32LE(table);
    const offset =
      4 + 2 * index < message.readUInt16LE(slots) ? message.readUInt16LE(slots + 4 + 2 * index) : 0;
    return offset === 0 ? undefined : table + offset;
  };
  const child = (table: number, index: number): number => follow(slot(table, index) ?? -1);
  // Offsets may point to one table many times, so the work is bounded by the size of the message.
  let budget = message.length;
  const tables = (table: number, index: number): number[] => {
    if (slot(table, index) === undefined) return [];
    const vector = child(table, index);
    const length = message.readUInt32LE(vector);
    budget -= length;
    if (budget < 0) throw new Error("The schema has more fields than bytes.");
    return Array.from({ length }, (_, item) => follow(vector + 4 + 4 * item));
  };
  // The slots of a Field are: name, nullable, the kind of type, type, dictionary and children.
  const unitsOf = (field: number): (DurationUnit | undefined)[] => {
    const children = tables(field, 5);
    if (children.length > 0) return children.flatMap(unitsOf);
    if (message[slot(field, 2) ?? -1] !== ARROW_DURATION) return [undefined];
    const unit = slot(child(field, 3), 0);
    return [unit === undefined ? "milliseconds" : ARROW_UNITS[message.readInt16LE(unit)]];
  };
  const nameOf = (field: number): string => {
    const text = child(field, 0);
    return message.toString("utf8", text + 4, text + 4 + message.readUInt32LE(text));
  };
  // The message follows its length and, since Arrow 0.15, a marker before that.
  const schema = child(follow(message.readInt32LE(0) === -1 ? 8 : 4), 2);
  return new Map(tables(schema, 1).map((field) => [nameOf(field), unitsOf(field)]));
}

interface SparkType {
  readonly fields?: readonly { readonly name: string; readonly type: SparkType | string }[];
  readonly elementType?: SparkType | string;
  readonly keyType?: SparkType | string;
  readonly valueType?: SparkType | string;
  readonly sqlType?: SparkType | string;
}

function sparkUnits({ fields = [] }: SparkType): ColumnUnits {
  const unitsOf = (type: SparkType | string | undefined): (DurationUnit | undefined)[] => {
    if (type === undefined) return [];
    if (typeof type !== "string") {
      const inner = type.fields?.map((field) => field.type);
      return (inner ?? [type.elementType, type.keyType, type.valueType, type.sqlType]).flatMap(unitsOf);
    }
    if (!type.startsWith("interval ")) return [undefined];
    return [/year|month/.test(type) ? "months" : "microseconds"];
  };
  return new Map(fields.map(({ name, type }) => [name, unitsOf(type)]));
}

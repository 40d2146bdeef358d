// A checkpoint may hold statistics only as typed columns, in `add.stats_parsed`. They become the usual
// JSON text here, and no number passes through a double on the way.
import type { SchemaElement, SchemaTree } from "hyparquet";
import { DAY } from "../../../core/duration.js";
import { formatDecimal } from "../../files/values.js";
import { isJsonObject } from "../../json.js";
import type { Projection } from "./parquet-file.js";

/** The JSON of a value; undefined leaves it out, which for a statistic means unknown. */
type Formatter = (value: unknown) => string | undefined;

export interface StructStatsReader {
  readonly projection: Projection;
  toJson(row: unknown): string | undefined;
}

const NANOSECONDS_IN: Readonly<Record<string, bigint>> = { MILLIS: 1_000_000n, MICROS: 1_000n, NANOS: 1n };

/** Undefined when the file has no such columns. */
export function structStatsReader(schema: SchemaTree): StructStatsReader | undefined {
  const child = (node: SchemaTree | undefined, name: string): SchemaTree | undefined =>
    node?.children.find(({ element }) => element.name === name);
  const root = child(child(schema, "add"), "stats_parsed");
  if (!root) return undefined;
  const leaves = readableLeaves(root);
  const format = formatterOf(root, leaves);
  return {
    projection: (leaf) => (leaves.has(leaf) ? undecorated(leaf.element) : undefined),
    toJson: (row) => (isJsonObject(row) && isJsonObject(row.add) ? format(row.add.stats_parsed) : undefined),
  };
}

function readableLeaves(root: SchemaTree): Set<SchemaTree> {
  const collect = (node: SchemaTree): SchemaTree[] => {
    if (node.element.repetition_type === "REPEATED" || node.element.logical_type?.type === "VARIANT")
      return [];
    return node.children.length > 0 ? node.children.flatMap(collect) : [node];
  };
  // hyparquet finds a leaf by its dotted path, so it would confuse a column `a.b` with the field b of a.
  const byPath = new Map<string, SchemaTree | undefined>();
  for (const leaf of collect(root)) {
    const path = leaf.path.join(".");
    byPath.set(path, byPath.has(path) ? undefined : leaf);
  }
  return new Set([...byPath.values()].filter((leaf) => leaf !== undefined));
}

/** Without its annotation a value comes raw, rather than as a rounded number or a Date. */
function undecorated(element: SchemaElement): SchemaElement {
  return isText(element) ? element : { ...element, converted_type: undefined, logical_type: undefined };
}

function isText(element: SchemaElement): boolean {
  return element.converted_type === "UTF8" || element.logical_type?.type === "STRING";
}

function formatterOf(node: SchemaTree, leaves: ReadonlySet<SchemaTree>): Formatter {
  if (leaves.has(node)) return leafFormatter(node.element);
  const fields = node.children.map((child) => ({
    name: child.element.name,
    label: `${JSON.stringify(child.element.name)}:`,
    format: formatterOf(child, leaves),
  }));
  return (struct) => {
    if (!isJsonObject(struct)) return undefined;
    const members: string[] = [];
    for (const { name, label, format } of fields) {
      const value = struct[name];
      const json = value === null || value === undefined ? undefined : format(value);
      if (json !== undefined) members.push(label + json);
    }
    return members.length > 0 ? `{${members.join(",")}}` : undefined;
  };
}

function leafFormatter(element: SchemaElement): Formatter {
  const { type, converted_type: converted, logical_type: logical } = element;
  if (isText(element)) return (value) => JSON.stringify(value);
  if (converted === "DECIMAL" || logical?.type === "DECIMAL") {
    const scale = logical?.type === "DECIMAL" ? logical.scale : (element.scale ?? 0);
    return (value) => formatDecimal(unscaled(value), scale);
  }
  if (converted === "DATE" || logical?.type === "DATE") {
    return (days) => quote(isoTime(Number(days) * DAY)?.slice(0, 10));
  }
  const unit = logical?.type === "TIMESTAMP" ? logical.unit : converted?.match(/^TIMESTAMP_(\w+)/)?.[1];
  if (unit || type === "INT96") {
    const zone = logical?.type === "TIMESTAMP" && !logical.isAdjustedToUTC ? "" : "Z";
    const factor = NANOSECONDS_IN[unit ?? "NANOS"] ?? 1n;
    return (value) => formatTimestamp((value as bigint) * factor, zone);
  }
  if (type === "BYTE_ARRAY" || type === "FIXED_LEN_BYTE_ARRAY") return () => undefined;
  return (value) => (typeof value === "number" && !Number.isFinite(value) ? undefined : String(value));
}

function unscaled(value: unknown): bigint {
  if (!(value instanceof Uint8Array)) return BigInt(value as number | bigint);
  return BigInt.asIntN(value.length * 8, BigInt(`0x0${Buffer.from(value).toString("hex")}`));
}

function formatTimestamp(nanoseconds: bigint, zone: string): string | undefined {
  const rest = ((nanoseconds % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const time = isoTime(Number((nanoseconds - rest) / 1_000_000n));
  const microseconds = rest < 1_000n ? "" : String(rest / 1_000n).padStart(3, "0");
  return quote(time && time + microseconds + zone);
}

/** Without a zone; undefined outside the four-digit years, which engines spell differently. */
function isoTime(milliseconds: number): string | undefined {
  const text: string | null = new Date(milliseconds).toJSON();
  return text?.length === 24 ? text.slice(0, -1) : undefined;
}

function quote(text: string | undefined): string | undefined {
  return text && `"${text}"`;
}

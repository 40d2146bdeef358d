// The schema at the head of a Parquet footer, with the place of each element among the footer's bytes.
import { deserializeTCompactProtocol, readVarInt } from "hyparquet/src/thrift.js";
import {
  fetchParquetTail,
  type ParquetTail,
  type TailProblem,
  TRAILER_BYTES,
} from "../../../../delta/files/parquet-tail.js";
import { withOpenFile } from "../../../../storage/local-reads.js";
import type { ByteRange } from "../../../../storage/store.js";

export interface SchemaNode {
  readonly name: string;
  readonly fieldId: number | undefined;
  readonly kind: "list" | "map" | "variant" | "group" | "leaf";
  readonly repetition: number;
  /** Parquet's number for the physical type of a leaf. */
  readonly physicalType: number | undefined;
  /** The bytes in each value of a fixed length. */
  readonly typeLength: number | undefined;
  readonly decimal: { readonly precision: number; readonly scale: number } | undefined;
  /** A timestamp or a time of day in that unit. */
  readonly isInNanoseconds: boolean;
  readonly isTimeOfDay: boolean;
  /** Of the null type, which writers give to a column that has no values. */
  readonly isUntyped: boolean;
  readonly children: readonly SchemaNode[];
  /** The position of its first leaf among a row group's columns. */
  readonly firstLeaf: number;
  /** Where in the footer this element's Thrift struct lies, without its children. */
  readonly span: ByteRange;
}

export interface Footer {
  readonly bytes: Buffer;
  readonly root: SchemaNode;
  /** Where the header of the list of schema elements starts, and how many it counts. */
  readonly elements: { readonly start: number; readonly count: number };
  /** The bytes up to the end of the schema, so the same for files with the same schema. */
  readonly schemaKey: string;
}

interface Reader {
  readonly view: DataView;
  offset: number;
  leaves: number;
}

/** Thrift's fields by number, as hyparquet gives them. */
type Thrift = ReturnType<typeof deserializeTCompactProtocol>;

/** One read of this many takes in the whole footer of a small file. */
const GUESSED_BYTES = 8192;
/** Thrift's compact encoding of "the next field" as an i32, an i64 and a list. */
const [VERSION_HEADER, ROWS_HEADER, LIST_HEADER] = [0x15, 0x16, 0x19];
const LONG_LIST_OF_STRUCTS = 0xfc;
export const PHYSICAL: Readonly<Record<"int32" | "int64" | "int96" | "fixed", number>> = {
  int32: 1,
  int64: 2,
  int96: 3,
  fixed: 7,
};
const STRING_HEADER = 0x18;
const CONVERTED_DECIMAL = 5;
const CONVERTED_TIMES: readonly number[] = [7, 8];
export const REPEATED: number = 2;
const CONVERTED_KINDS: Readonly<Record<number, "map" | "list">> = { 1: "map", 2: "map", 3: "list" };

/** Undefined when the file has no footer that can be read. */
export async function readFooter(path: string): Promise<Footer | undefined> {
  const footer = await withOpenFile(path, footerOf);
  return typeof footer === "string" ? undefined : footer;
}

export async function footerOf(
  { size, read }: { size: number; read(range: ByteRange): Promise<Uint8Array> },
  guessedBytes: number = GUESSED_BYTES,
): Promise<Footer | TailProblem | "has a damaged footer"> {
  const tail = await fetchParquetTail(size, read, guessedBytes);
  if (typeof tail === "string") return tail;
  return parseFooter(tail) ?? "has a damaged footer";
}

function readerOf(bytes: Buffer, offset: number): Reader {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset, leaves: 0 };
}

export function parseFooter({ footer }: ParquetTail): Footer | undefined {
  const bytes = footer.subarray(0, -TRAILER_BYTES);
  const reader = readerOf(bytes, 1);
  try {
    readVarInt(reader);
    if (bytes[0] !== VERSION_HEADER || bytes[reader.offset++] !== LIST_HEADER) return undefined;
    const start = reader.offset;
    const count = readListHeader(reader);
    const root = readNode(reader);
    return { bytes, root, elements: { start, count }, schemaKey: bytes.toString("latin1", 0, reader.offset) };
  } catch {
    return undefined;
  }
}

function readNode(reader: Reader): SchemaNode {
  const { offset: start, leaves: firstLeaf } = reader;
  const element = deserializeTCompactProtocol(reader);
  const span = { start, end: reader.offset };
  const { field_1: physicalType, field_3: repetition = 0, field_4: name, field_5: count = 0 } = element;
  const { field_6: converted, field_9: fieldId, field_10: logical } = element;
  if (physicalType !== undefined && count === 0) reader.leaves++;
  const children: SchemaNode[] = [];
  while (children.length < count) children.push(readNode(reader));
  const annotated = logical?.field_16 ? "variant" : logical?.field_2 ? "map" : logical?.field_3 && "list";
  const kind = count === 0 ? "leaf" : (annotated ?? CONVERTED_KINDS[converted] ?? "group");
  const { field_2: typeLength, field_7: scale = 0, field_8: precision = 0 } = element;
  const legacyDecimal = converted === CONVERTED_DECIMAL ? { precision, scale } : undefined;
  const decimal = logical?.field_5
    ? { precision: logical.field_5.field_2, scale: logical.field_5.field_1 }
    : legacyDecimal;
  return {
    name: text(name),
    fieldId,
    kind,
    repetition,
    physicalType,
    typeLength,
    decimal,
    isTimeOfDay: logical?.field_7 !== undefined || CONVERTED_TIMES.includes(converted),
    isUntyped: logical?.field_11 !== undefined,
    isInNanoseconds: (logical?.field_8 ?? logical?.field_7)?.field_2?.field_3 !== undefined,
    children,
    firstLeaf,
    span,
  };
}

function text(bytes: Uint8Array | undefined): string {
  return bytes ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString() : "";
}

/** The footer's key-value pairs. This and `leastValues` parse all of it, which costs far more than the schema. */
export function footerProperties({ bytes }: Footer): Map<string, string> {
  const pairs: Thrift[] = deserializeTCompactProtocol(readerOf(bytes, 0)).field_5 ?? [];
  return new Map(pairs.map(({ field_1: key, field_2: value }) => [text(key), text(value)]));
}

/** One value, found by its key's bytes, without parsing the row groups that come before the pairs. */
export function footerProperty({ bytes }: Footer, key: string): string | undefined {
  // In Thrift's compact encoding, each string follows a field header and its length.
  const start = Buffer.concat([
    Buffer.of(STRING_HEADER, key.length),
    Buffer.from(key),
    Buffer.of(STRING_HEADER),
  ]);
  const found = bytes.lastIndexOf(start);
  if (found < 0) return undefined;
  const reader = readerOf(bytes, found + start.length);
  const length = readVarInt(reader);
  return bytes.toString("utf8", reader.offset, reader.offset + length);
}

/** The pages of one leaf in one row group. */
export interface ColumnChunk extends ByteRange {
  readonly leaf: number;
  readonly isEncrypted: boolean;
  readonly uncompressedBytes: number;
  /** Parquet's numbers for them. */
  readonly codec: number;
  readonly encodings: readonly number[];
}

export interface RowGroup {
  readonly rows: number;
  readonly chunks: readonly ColumnChunk[];
}

export function rowGroupsOf({ bytes }: Footer): RowGroup[] {
  const rowGroups: Thrift[] = deserializeTCompactProtocol(readerOf(bytes, 0)).field_4 ?? [];
  return rowGroups.map(({ field_1: chunks = [], field_3: rows }) => ({
    rows: Number(rows),
    chunks: (chunks as Thrift[]).map(({ field_3: metadata = {}, field_8: encryption }, leaf) => {
      const { field_2: encodings = [], field_4: codec, field_6: uncompressed = 0 } = metadata;
      const { field_7: size = 0, field_9: data = 0, field_11: dictionary = 0 } = metadata;
      // Writers put 0 for a page that the chunk does not have.
      const start = Number(dictionary > 0 && (dictionary < data || data <= 0) ? dictionary : data);
      return {
        leaf,
        start,
        end: start > 0 ? start + Number(size) : 0,
        isEncrypted: encryption !== undefined,
        uncompressedBytes: Number(uncompressed),
        codec,
        encodings,
      };
    }),
  }));
}

export function columnChunks(footer: Footer): ColumnChunk[] {
  return rowGroupsOf(footer).flatMap(({ chunks }) => chunks);
}

/** The footer with these row groups, each a Thrift struct, in place of its own. */
export function withRowGroups(footer: Footer, groups: readonly Uint8Array[]): Footer {
  const { bytes, schemaKey } = footer;
  const reader = readerOf(bytes, schemaKey.length + 1);
  readVarInt(reader);
  if (bytes[schemaKey.length] !== ROWS_HEADER || bytes[reader.offset++] !== LIST_HEADER)
    throw new Error("The row groups are not where they belong.");
  const before = bytes.subarray(0, reader.offset);
  for (let left = readListHeader(reader); left > 0; left--) deserializeTCompactProtocol(reader);
  const list = [structListHeader(groups.length), ...groups];
  return { ...footer, bytes: Buffer.concat([before, ...list, bytes.subarray(reader.offset)]) };
}

/** Returns the number of items. */
function readListHeader(reader: Reader): number {
  const shortCount = reader.view.getUint8(reader.offset++) >> 4;
  return shortCount === 15 ? readVarInt(reader) : shortCount;
}

export function structListHeader(count: number): Buffer {
  return Buffer.of(LONG_LIST_OF_STRUCTS, ...varint(count));
}

export function varint(value: number): number[] {
  return value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...varint(value >>> 7)];
}

export function leavesOf(node: SchemaNode): SchemaNode[] {
  return node.children.length === 0 ? [node] : node.children.flatMap(leavesOf);
}

/** A lower bound for each chunk of these leaves that is not all null; undefined where the footer has none. */
export function leastValues({ bytes }: Footer, leaves: readonly SchemaNode[]): (Uint8Array | undefined)[] {
  const rowGroups: Thrift[] = deserializeTCompactProtocol(readerOf(bytes, 0)).field_4 ?? [];
  return rowGroups.flatMap(({ field_1: chunks }) =>
    leaves.flatMap(({ firstLeaf }) => {
      const { field_5: values, field_12: statistics } = chunks[firstLeaf]?.field_3 ?? {};
      return values !== undefined && statistics?.field_3 === values ? [] : [statistics?.field_6];
    }),
  );
}

/** The element of a list, in the standard three levels or in one of the older layouts. */
export function listElement(list: SchemaNode): SchemaNode | undefined {
  if (list.kind !== "list") return list.repetition === REPEATED ? list : undefined;
  const [middle] = list.children;
  const isWrapper =
    middle?.children.length === 1 && middle.name !== "array" && middle.name !== `${list.name}_tuple`;
  return isWrapper ? middle.children[0] : middle;
}

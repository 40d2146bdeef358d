// The schema at the head of a Parquet footer, with the place of each element among the footer's bytes.
import { open } from "node:fs/promises";
import { deserializeTCompactProtocol, readVarInt } from "hyparquet/src/thrift.js";

export interface SchemaNode {
  readonly name: string;
  readonly fieldId: number | undefined;
  readonly kind: "list" | "map" | "variant" | "group" | "leaf";
  readonly repeated: boolean;
  readonly children: readonly SchemaNode[];
  /** Where in the footer this element's Thrift struct has its closing byte. */
  readonly stop: number;
}

export interface Footer {
  readonly bytes: Buffer;
  readonly root: SchemaNode;
  /** The same for files with the same schema. */
  readonly schemaKey: string;
}

interface Reader {
  readonly view: DataView;
  offset: number;
}

const TRAILER_BYTES = 8;
const MAX_FOOTER_BYTES = 2 ** 28;
/** Thrift's compact encoding of "field 1, an i32" and then "field 2, a list". */
const [VERSION_HEADER, SCHEMA_HEADER] = [0x15, 0x19];
/** The logical type (field 10) VARIANT (field 16), at version 1 of its specification. */
const VARIANT_ANNOTATION = Buffer.of(0x0c, 0x14, 0x0c, 0x20, 0x13, 0x01, 0x00, 0x00);
const REPEATED = 2;
const CONVERTED_KINDS: Readonly<Record<number, "map" | "list">> = { 1: "map", 2: "map", 3: "list" };

/** Undefined when the file has no footer that can be read. */
export async function readFooter(path: string): Promise<Footer | undefined> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    if (size < TRAILER_BYTES) return undefined;
    const trailer = Buffer.alloc(TRAILER_BYTES);
    await file.read(trailer, 0, TRAILER_BYTES, size - TRAILER_BYTES);
    const length = trailer.readUInt32LE();
    if (length > Math.min(size - TRAILER_BYTES, MAX_FOOTER_BYTES)) return undefined;
    const bytes = Buffer.alloc(length);
    await file.read(bytes, 0, length, size - TRAILER_BYTES - length);
    return parseFooter(bytes);
  } finally {
    await file.close();
  }
}

function parseFooter(bytes: Buffer): Footer | undefined {
  const reader: Reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 1 };
  try {
    readVarInt(reader);
    if (bytes[0] !== VERSION_HEADER || bytes[reader.offset++] !== SCHEMA_HEADER) return undefined;
    const longList = reader.view.getUint8(reader.offset++) >> 4 === 15;
    if (longList) readVarInt(reader);
    const root = readNode(reader);
    return { bytes, root, schemaKey: bytes.toString("latin1", 0, reader.offset) };
  } catch {
    return undefined;
  }
}

function readNode(reader: Reader): SchemaNode {
  const element = deserializeTCompactProtocol(reader);
  const stop = reader.offset - 1;
  const { field_3: repetition, field_4: name, field_5: count = 0, field_6: converted } = element;
  const { field_9: fieldId, field_10: logical } = element;
  const children: SchemaNode[] = [];
  while (children.length < count) children.push(readNode(reader));
  const annotated = logical?.field_16 ? "variant" : logical?.field_2 ? "map" : logical?.field_3 && "list";
  const kind = count === 0 ? "leaf" : (annotated ?? CONVERTED_KINDS[converted] ?? "group");
  return {
    name: new TextDecoder().decode(name),
    fieldId,
    kind,
    repeated: repetition === REPEATED,
    children,
    stop,
  };
}

/** The element of a list, in the standard three levels or in one of the older layouts. */
export function listElement(list: SchemaNode): SchemaNode | undefined {
  if (list.kind !== "list") return list.repeated ? list : undefined;
  const [middle] = list.children;
  const isWrapper =
    middle?.children.length === 1 && middle.name !== "array" && middle.name !== `${list.name}_tuple`;
  return isWrapper ? middle.children[0] : middle;
}

/** A new end for the file, whose footer marks these groups as variants. Appending it moves no data. */
export function trailerWithVariants({ bytes }: Footer, variants: readonly SchemaNode[]): Buffer {
  const stops = variants.map(({ stop }) => stop).sort((left, right) => left - right);
  const footer = Buffer.concat([
    ...stops.flatMap((stop, index) => [bytes.subarray(stops[index - 1] ?? 0, stop), VARIANT_ANNOTATION]),
    bytes.subarray(stops.at(-1)),
  ]);
  const trailer = Buffer.from("....PAR1");
  trailer.writeUInt32LE(footer.length);
  return Buffer.concat([footer, trailer]);
}

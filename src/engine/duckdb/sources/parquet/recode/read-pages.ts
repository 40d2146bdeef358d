// A column chunk's pages as levels and physical values, without a thought for what those mean.

import { parquetHeader } from "hyparquet/src/column.js";
import { CompressionCodecs, ParquetTypes } from "hyparquet/src/constants.js";
import { readDataPage } from "hyparquet/src/datapage.js";
import { readRleBitPackedHybrid } from "hyparquet/src/encoding.js";
import type { ColumnDecoder, DataPageHeader, PageHeader, ParquetType } from "hyparquet/src/types.js";
import type { OpenFile } from "../../../../../storage/local-reads.js";
import { type ColumnChunk, REPEATED, type SchemaNode } from "../../../read/scan/parquet-footer.js";
import type { PageBody, PageHolder } from "./page-bodies.js";

export interface Leaf {
  readonly node: SchemaNode;
  readonly path: readonly string[];
  /** The physical type, except that floats and INT96 are taken as bytes, which keeps every bit. */
  readonly type: ParquetType;
  readonly typeLength: number | undefined;
  readonly mostRepetition: number;
  readonly mostDefinition: number;
}

export interface Page {
  /** All zero where the leaf has no such levels. */
  readonly repetitions: Uint8Array;
  readonly definitions: Uint8Array;
  /** By its place among the values that are not null. */
  value(index: number): unknown;
}

const REQUIRED = 0;
const LENGTH_BYTES = 4;
const LONGEST_HEADER_BYTES = 2 ** 24;
const TAKEN_AS_BYTES: Readonly<Partial<Record<ParquetType, number>>> = { FLOAT: 4, DOUBLE: 8, INT96: 12 };

export function leavesBelow(parents: readonly SchemaNode[], { children }: SchemaNode): Leaf[] {
  return children.flatMap((node) => {
    const line = [...parents, node];
    if (node.children.length > 0) return leavesBelow(line, node);
    const type = ParquetTypes[node.physicalType ?? -1];
    if (!type) return [];
    const width = TAKEN_AS_BYTES[type];
    return {
      node,
      path: line.map(({ name }) => name),
      type: width ? "FIXED_LEN_BYTE_ARRAY" : type,
      typeLength: width ?? node.typeLength,
      mostRepetition: line.filter(({ repetition }) => repetition === REPEATED).length,
      mostDefinition: line.filter(({ repetition }) => repetition !== REQUIRED).length,
    };
  });
}

/** Each page holds only until the next is asked for. Throws at anything that it does not understand. */
export async function* readPages(
  file: OpenFile,
  chunk: ColumnChunk,
  leaf: Leaf,
  holders: Readonly<Record<"dictionary" | "data", PageHolder>>,
): AsyncIterable<Page> {
  const codec = CompressionCodecs[chunk.codec];
  if (!codec) throw new Error("The codec is unknown.");
  let dictionary: Page["value"] | undefined;
  for (let position = chunk.start; position < chunk.end; ) {
    const { header, start } = await headerAt(file, position);
    const { dictionary_page_header: words, data_page_header: v1, data_page_header_v2: v2 } = header;
    if (header.compressed_page_size < 0) throw new Error("The page has a negative size.");
    position = start + header.compressed_page_size;
    // Version 2 keeps its levels ahead of what it compresses.
    const levelBytes = v2 ? v2.repetition_levels_byte_length + v2.definition_levels_byte_length : 0;
    const body = await holders[words ? "dictionary" : "data"].load({
      start: start + levelBytes,
      end: position,
      codec: v2?.is_compressed === false ? "UNCOMPRESSED" : codec,
      uncompressedBytes: header.uncompressed_page_size - levelBytes,
    });
    if (words) {
      dictionary = valuesIn(body, 0, words.num_values, "PLAIN", leaf);
      continue;
    }
    const data = v1 ?? v2;
    if (!data) throw new Error("The kind of page is unknown.");

    let offset = 0;
    const levelsOfV1 = (most: number, encoding: string | undefined): Buffer => {
      if (most === 0) return Buffer.alloc(0);
      if (encoding !== "RLE") throw new Error("The levels have an obsolete encoding.");
      const levels = body.read(offset + LENGTH_BYTES, body.read(offset, LENGTH_BYTES).readUInt32LE());
      offset += LENGTH_BYTES + levels.length;
      return levels;
    };
    const middle = start + (v2?.repetition_levels_byte_length ?? 0);
    const [repeated, defined] = v1
      ? [
          levelsOfV1(leaf.mostRepetition, v1.repetition_level_encoding),
          levelsOfV1(leaf.mostDefinition, v1.definition_level_encoding),
        ]
      : [
          await file.read({ start, end: middle }),
          await file.read({ start: middle, end: start + levelBytes }),
        ];
    const definitions = decodeLevels(defined, leaf.mostDefinition, data.num_values);
    const count = definitions.reduce((sum, level) => sum + Number(level === leaf.mostDefinition), 0);
    const own = valuesIn(body, offset, count, data.encoding, leaf);
    const lookUp = data.encoding.endsWith("_DICTIONARY") ? dictionary : (value: number): unknown => value;
    if (!lookUp) throw new Error("The dictionary is missing.");
    yield {
      repetitions: decodeLevels(repeated, leaf.mostRepetition, data.num_values),
      definitions,
      value: (index) => lookUp(own(index) as number),
    };
  }
}

async function headerAt(file: OpenFile, position: number): Promise<{ header: PageHeader; start: number }> {
  // A header holds statistics, which can be as long as two values.
  for (let guess = 1024; ; guess *= 16) {
    const reader = readerOf(await file.read({ start: position, end: position + guess }));
    try {
      return { header: parquetHeader(reader), start: position + reader.offset };
    } catch (error) {
      if (guess > LONGEST_HEADER_BYTES) throw error;
    }
  }
}

function decodeLevels(bytes: Buffer, most: number, count: number): Uint8Array {
  const levels = new Uint8Array(count);
  if (most > 0) readRleBitPackedHybrid(readerOf(bytes), bitWidth(most), levels, bytes.length);
  return levels;
}

export function bitWidth(most: number): number {
  return 32 - Math.clz32(most);
}

function valuesIn(
  body: PageBody,
  start: number,
  count: number,
  encoding: DataPageHeader["encoding"],
  { type, typeLength }: Leaf,
): Page["value"] {
  // These are left where they lie until they are wanted, as they may not all fit in memory.
  if (encoding === "PLAIN" && type === "BYTE_ARRAY") {
    const starts = [start];
    for (let at = start; starts.length <= count; starts.push(at))
      at += LENGTH_BYTES + body.read(at, LENGTH_BYTES).readUInt32LE();
    return (index) => {
      const first = itemAt(starts, index) + LENGTH_BYTES;
      return body.read(first, itemAt(starts, index + 1) - first);
    };
  }
  // The levels are read already, so the decoder is told of a column that has none.
  const decoder = { type, element: { type_length: typeLength }, schemaPath: [] } as unknown as ColumnDecoder;
  const header = { num_values: count, encoding } as DataPageHeader;
  // A copy, so that a damaged page cannot be read on into other memory.
  const bytes = new Uint8Array(body.read(start, body.size - start));
  const values: ArrayLike<unknown> = count === 0 ? [] : readDataPage(bytes, header, decoder).dataPage;
  return (index) => itemAt(values, index);
}

function itemAt<Item>(items: ArrayLike<Item>, index: number): Item {
  const item = items[index];
  if (item === undefined) throw new Error("A value is missing.");
  return item;
}

function readerOf(bytes: Buffer): { view: DataView; offset: number } {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

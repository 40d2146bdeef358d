// Decodes a checkpoint column that is null in almost every row. delta-rs and Spark put a table's few definition
// actions in the same row group as all of its files. Skipping the all-null pages keeps a plan fast however many
// files there are.
import type { ColumnMetaData, Compressors, SchemaElement } from "hyparquet";
import { assembleColumn } from "hyparquet/src/assemble.js";
import { parquetHeader, readPage } from "hyparquet/src/column.js";
import { convert, DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { decompressPage } from "hyparquet/src/datapage.js";
import { getMaxRepetitionLevel, getSchemaPath } from "hyparquet/src/schema.js";
import { readVarInt } from "hyparquet/src/thrift.js";
import type { AsyncPages, ColumnDecoder, DecodedArray, PageHeader } from "hyparquet/src/types.js";

export interface SparseColumn {
  /** A root, and below it one optional struct. */
  readonly schema: SchemaElement[];
  readonly rows: number;
  readonly chunks: readonly { readonly metadata: ColumnMetaData; readonly bytes: Uint8Array }[];
  readonly compressors: Compressors | undefined;
}

/** The values that are not null. */
export function decodeSparse({ schema, rows, chunks, compressors }: SparseColumn): unknown[] {
  const leaves = new Map<string, AsyncPages>();
  let present: number[] | undefined;
  for (const { metadata, bytes } of chunks) {
    const { path_in_schema: pathInSchema, type, codec } = metadata;
    const schemaPath = getSchemaPath(schema, pathInSchema);
    const element = schemaPath.at(-1)?.element as SchemaElement;
    const decoder = {
      pathInSchema,
      type,
      element,
      schemaPath,
      codec,
      compressors,
      parsers: DEFAULT_PARSERS,
      utf8: false,
    };
    const leaf = decodeLeaf(bytes, decoder);
    present ??= leaf.present;
    if (leaf.rows !== rows || String(leaf.present) !== String(present))
      throw new Error(`its columns disagree on which rows hold ${pathInSchema[0]}`);
    leaves.set(pathInSchema.join("."), leaf.pages);
  }
  const [column] = getSchemaPath(schema, [])[0]?.children ?? [];
  return column && present ? assembleColumn(column, leaves, DEFAULT_PARSERS, 0, present.length) : [];
}

/** A row whose struct is null has one level in each leaf, zero, and no value. Those levels are left out. */
function decodeLeaf(
  bytes: Uint8Array,
  decoder: ColumnDecoder,
): { pages: AsyncPages; rows: number; present: number[] } {
  const reader = readerOf(bytes);
  const [definitions, repetitions, present]: [number[], number[], number[]] = [[], [], []];
  const data: DecodedArray[] = [];
  let dictionary: DecodedArray | undefined;
  let rows = 0;
  while (reader.offset < bytes.length - 1) {
    const header = parquetHeader(reader);
    const body = bytes.subarray(reader.offset, reader.offset + header.compressed_page_size);
    if (holdsOnlyNullRows(header, body, decoder)) {
      reader.offset += body.length;
      rows += header.data_page_header?.num_values ?? 0;
      continue;
    }
    const {
      data: values = [],
      definitionLevels = [],
      repetitionLevels = [],
    } = readPage(reader, header, decoder, dictionary, 0);
    if (header.type === "DICTIONARY_PAGE") dictionary = convert(values, decoder);
    else if (values.length > 0) data.push(values);
    for (let entry = 0; entry < definitionLevels.length; entry++) {
      const repetition = repetitionLevels[entry] ?? 0;
      if (repetition === 0) rows++;
      if (definitionLevels[entry] === 0) continue;
      if (repetition === 0) present.push(rows);
      definitions.push(definitionLevels[entry] ?? 0);
      repetitions.push(repetition);
    }
  }
  const levels = {
    definitionLevels: Uint32Array.from(definitions),
    repetitionLevels: Uint32Array.from(repetitions),
  };
  return { pages: { skipped: 0, data, ...levels }, rows, present };
}

/** True if the page's definition levels are a single run of zeros. */
function holdsOnlyNullRows(
  header: PageHeader,
  body: Uint8Array,
  { codec, compressors, schemaPath }: ColumnDecoder,
): boolean {
  const page = header.data_page_header;
  if (header.type !== "DATA_PAGE" || page?.definition_level_encoding !== "RLE") return false;
  const reader = readerOf(decompressPage(body, header.uncompressed_page_size, codec, compressors));
  // Each kind of level follows its length in four bytes.
  if (getMaxRepetitionLevel(schemaPath) > 0) reader.offset += 4 + reader.view.getUint32(0, true);
  reader.offset += 4;
  return readVarInt(reader) === page.num_values * 2 && reader.view.getUint8(reader.offset) === 0;
}

function readerOf(bytes: Uint8Array): { view: DataView; offset: number } {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}

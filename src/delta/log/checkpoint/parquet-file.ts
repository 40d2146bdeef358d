import {
  type ColumnMetaData,
  type Compressors,
  type FileMetaData,
  parquetMetadata,
  parquetReadObjects,
  parquetSchema,
  type RowGroup,
  type SchemaElement,
  type SchemaTree,
} from "hyparquet";
import type { ByteRange, Store } from "../../../storage/store.js";
import { fetchParquetTail } from "../../files/parquet-tail.js";
import type { JsonObject } from "../../json.js";
import { hashBytes, readSeal } from "./seal.js";
import { decodeSparse } from "./sparse-column.js";

export interface StoredFile {
  readonly location: string;
  readonly size: number;
}

/** One request of this size usually brings the footer, and the table's definition with it. */
const TAIL_BYTES = 512 * 1024;
const MAX_ROWS_PER_GROUP = 20_000_000;

/** Chooses the leaf columns to read, and may change how each is decoded. */
export type Projection = (leaf: SchemaTree) => SchemaElement | undefined;

interface Fetched {
  readonly start: number;
  readonly bytes: Uint8Array;
}

/** A Parquet file in a store, read by row group and by leaf column. */
export class ParquetFile {
  readonly schema: SchemaTree;
  #verified: (Fetched & { readonly group: RowGroup }) | undefined;

  private constructor(
    private readonly store: Store,
    private readonly file: StoredFile,
    private readonly tail: Fetched,
    private readonly metadata: FileMetaData,
    private readonly hashes: readonly string[] | undefined,
  ) {
    this.schema = parquetSchema(metadata);
  }

  static async open(store: Store, file: StoredFile): Promise<ParquetFile> {
    const tail = await fetchParquetTail(file.size, (range) => readExactly(store, file, range), TAIL_BYTES);
    if (typeof tail === "string") throw new Error(`it ${tail}`);
    const { bytes, footer } = tail;
    const metadata = parquetMetadata(new Uint8Array(footer).buffer, { geoparquet: false });
    const hashes = readSeal(footer, metadata);
    const opened = new ParquetFile(store, file, { start: file.size - bytes.length, bytes }, metadata, hashes);
    checkShape(metadata, opened.schema, file.size);
    return opened;
  }

  get rowGroups(): readonly RowGroup[] {
    return this.metadata.row_groups;
  }

  /** False when the footer shows that a top-level column is absent, or null all through the row group. */
  mayHaveValues(group: RowGroup, column: string): boolean {
    return group.columns.some(
      ({ meta_data: chunk }) =>
        chunk?.path_in_schema[0] === column && chunk.statistics?.null_count !== chunk.num_values,
    );
  }

  /** How many values the footer says that a leaf has, for the writers known to count nested nulls rightly. */
  statedValues(group: RowGroup, path: readonly string[]): number | undefined {
    if (!/^parquet-(mr|rs) /.test(this.metadata.created_by ?? "")) return undefined;
    const chunk = chunksOf(group).find((candidate) => candidate.path_in_schema.join(".") === path.join("."));
    const nulls = chunk?.statistics?.null_count;
    // Old releases wrote a count of zero when they had not counted.
    return chunk && nulls ? Number(chunk.num_values - nulls) : undefined;
  }

  /** Timestamps of the INT96 kind come as nanoseconds. */
  async read(group: RowGroup, projection: Projection): Promise<JsonObject[]> {
    const kept = new Set<string>();
    const schema = project(this.schema, projection, kept);
    if (schema.length === 0) return [];
    const columns = group.columns.filter((column) => kept.has(keyOf(column.meta_data?.path_in_schema ?? [])));
    const projected = { ...group, columns };
    const verified = await this.verify(group);
    const slice = async (start: number, end: number = this.file.size): Promise<ArrayBuffer> =>
      new Uint8Array(await this.fetch({ start, end }, verified)).buffer;
    const metadata = { ...this.metadata, schema, row_groups: [projected], num_rows: group.num_rows };
    return parquetReadObjects({
      file: { byteLength: this.file.size, slice },
      metadata,
      // Naming the columns makes hyparquet fetch their chunks alone, rather than all that lies between them.
      columns: parquetSchema(metadata).children.map((column) => column.element.name),
      compressors: await compressorsFor(projected),
      utf8: false,
      parsers: { timestampFromNanoseconds: (nanoseconds) => nanoseconds },
    });
  }

  /** The values of a top-level struct that is null in nearly every row, without those nulls. */
  async readSparse(group: RowGroup, name: string, projection: Projection): Promise<unknown[]> {
    const column = this.schema.children.find(({ element }) => element.name === name);
    if (column?.element.repetition_type !== "OPTIONAL" || column.children.length === 0)
      return (await this.read(group, (leaf) => (leaf.path[0] === name ? projection(leaf) : undefined))).map(
        (row) => row[name],
      );
    const kept = new Set<string>();
    const elements = project(column, projection, kept);
    if (elements.length === 0) return [];
    const chunks = chunksOf(group).filter(
      ({ path_in_schema: path }) => path[0] === name && kept.has(keyOf(path)),
    );
    const verified = await this.verify(group);
    const ranges = chunks.map(rangeOf);
    const start = Math.min(...ranges.map((range) => range.start));
    const bytes = await this.fetch({ start, end: Math.max(...ranges.map(({ end }) => end)) }, verified);
    return decodeSparse({
      schema: [{ ...this.schema.element, num_children: 1 }, ...elements],
      rows: Number(group.num_rows),
      chunks: chunks.map((metadata) => {
        const range = rangeOf(metadata);
        return { metadata, bytes: bytes.subarray(range.start - start, range.end - start) };
      }),
      compressors: await compressorsFor(group),
    });
  }

  private async verify(group: RowGroup): Promise<Fetched | undefined> {
    if (!this.hashes) return undefined;
    if (this.#verified?.group === group) return this.#verified;
    const ranges = chunksOf(group).map(rangeOf);
    const range = { start: ranges[0]?.start ?? 0, end: ranges.at(-1)?.end ?? 0 };
    const bytes = await this.fetch(range);
    if (hashBytes(bytes) !== this.hashes[this.rowGroups.indexOf(group)]) {
      throw new Error("a row group does not match its hash");
    }
    this.#verified = { group, start: range.start, bytes };
    return this.#verified;
  }

  private async fetch({ start, end }: ByteRange, held?: Fetched): Promise<Uint8Array> {
    const source = [this.tail, held].find(
      (part) => part && part.start <= start && end <= part.start + part.bytes.length,
    );
    return (
      source?.bytes.subarray(start - source.start, end - source.start) ??
      readExactly(this.store, this.file, { start, end })
    );
  }
}

async function readExactly(store: Store, file: StoredFile, range: ByteRange): Promise<Buffer> {
  const bytes = await store.read(file.location, range);
  if (bytes.length !== range.end - range.start) throw new Error("it is cut short");
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function chunksOf(group: RowGroup): ColumnMetaData[] {
  return group.columns.map((column) => column.meta_data).filter((chunk) => chunk !== undefined);
}

function keyOf(path: readonly string[]): string {
  return path.join("\0");
}

function rangeOf(chunk: ColumnMetaData): ByteRange {
  const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  return { start, end: start + Number(chunk.total_compressed_size) };
}

/** The decoder trusts the footer, so one that contradicts itself could lose rows or ask for all memory. */
function checkShape(metadata: FileMetaData, schema: SchemaTree, size: number): void {
  const leaves = new Set<string>();
  project(schema, (leaf) => leaf.element, leaves);
  const isSound = (group: RowGroup): boolean =>
    group.num_rows >= 0 &&
    group.num_rows <= MAX_ROWS_PER_GROUP &&
    chunksOf(group).length === leaves.size &&
    chunksOf(group).every((chunk) => {
      const { start, end } = rangeOf(chunk);
      const isInside = start >= 0 && start <= end && end <= size;
      return isInside && chunk.num_values >= group.num_rows && leaves.has(keyOf(chunk.path_in_schema));
    });
  const rows = metadata.row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0);
  if (rows !== Number(metadata.num_rows) || !metadata.row_groups.every(isSound)) {
    throw new Error("its footer contradicts itself");
  }
}

/** The flat schema of the chosen leaves and their parents. Their paths are added to `kept`. */
function project(node: SchemaTree, projection: Projection, kept: Set<string>): SchemaElement[] {
  if (node.children.length === 0) {
    const element = node.element.type && projection(node);
    if (element) kept.add(keyOf(node.path));
    return element ? [element] : [];
  }
  const elements = [{ ...node.element, num_children: 0 }] as [
    SchemaElement & { num_children: number },
    ...SchemaElement[],
  ];
  for (const child of node.children) {
    const chosen = project(child, projection, kept);
    if (chosen.length > 0) elements[0].num_children++;
    for (const element of chosen) elements.push(element);
  }
  return elements.length > 1 ? elements : [];
}

async function compressorsFor(group: RowGroup): Promise<Compressors | undefined> {
  const isBuiltIn = chunksOf(group).every(({ codec }) => codec === "SNAPPY" || codec === "UNCOMPRESSED");
  return isBuiltIn ? undefined : (await import("hyparquet-compressors")).compressors;
}

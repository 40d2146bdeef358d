import { type FileHandle, open } from "node:fs/promises";
import pMap from "p-map";
import { DeltaformError } from "../../../core/errors.js";
import { fetchParquetTail } from "../../../delta/files/parquet-tail.js";
import type { ByteRange, Store } from "../../../storage/store.js";
import { scratchWriteError } from "../duckdb-errors.js";
import type { ScratchSpace } from "../scratch-space.js";

/** Whether a scan reads the top-level Parquet column of this name and field id. */
export type ColumnFilter = (name: string, fieldId: number | undefined) => boolean;

/** The bytes of one column in one row group. */
interface Chunk extends ByteRange {
  readonly name: string;
  readonly fieldId: number | undefined;
}

/** Below this, fetching a whole file is quicker than asking for its footer first. */
const SMALL_FILE_BYTES = 2 ** 21;
/** Below this, fetching bytes that nobody needs is quicker than another request. */
const SMALL_GAP_BYTES = 2 ** 18;
const FOOTER_GUESS_BYTES = 2 ** 16;
const REQUEST_BYTES = 2 ** 22;
const REQUESTS_PER_FILE = 2;

/**
 * A local copy of a remote file. That of a Parquet file may be sparse: it has the original's size and
 * layout, with holes in place of the column chunks that no scan has asked for yet.
 */
export class RemoteCopy {
  /** Undefined until the first fetch. */
  #missing: readonly Chunk[] | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly scratch: ScratchSpace,
    readonly location: string,
    private readonly loggedSize: number | undefined,
    readonly path: string,
  ) {}

  /** Without a filter, fetches everything. */
  fetch(needsColumn?: ColumnFilter): Promise<void> {
    const fetched = this.#queue.then(() => this.#fetch(needsColumn));
    this.#queue = fetched.catch(() => undefined);
    return fetched;
  }

  /** The bytes that such a fetch is sure to add. */
  leastToFetch(needsColumn?: ColumnFilter): number {
    const size = this.loggedSize ?? 0;
    return this.#missing || (needsColumn && size > SMALL_FILE_BYTES) ? 0 : size;
  }

  async settled(): Promise<void> {
    await this.#queue;
  }

  async #fetch(needsColumn: ColumnFilter | undefined): Promise<void> {
    const needed = (chunk: Chunk): boolean => needsColumn?.(chunk.name, chunk.fieldId) ?? true;
    if (this.#missing) {
      const ranges = joinNeighbours(this.#missing.filter(needed));
      this.#claim(totalLength(ranges));
      await this.#write("r+", ranges);
      this.#missing = this.#missing.filter((chunk) => !needed(chunk));
      return;
    }
    const size = this.loggedSize ?? 0;
    const footer = needsColumn && size > SMALL_FILE_BYTES ? await this.#readFooter(size) : undefined;
    const holes = joinNeighbours(footer?.chunks.filter((chunk) => !needed(chunk)) ?? []).filter(
      ({ start, end }) => end - start >= SMALL_GAP_BYTES,
    );
    this.#claim(size - totalLength(holes));
    if (!footer || holes.length === 0) await this.store.download(this.location, this.path);
    else {
      // All but the holes, since DuckDB also reads indexes and Bloom filters that lie between chunks.
      await this.#write("w", outside(holes, size - footer.bytes.length), footer.bytes, size);
    }
    this.#missing = (footer?.chunks ?? []).filter((chunk) =>
      holes.some(({ start, end }) => chunk.start >= start && chunk.end <= end),
    );
  }

  #claim(bytes: number): void {
    this.scratch.claim(this.path, bytes, `A copy of ${this.location}`);
  }

  /** Undefined when the file is not laid out as expected, in which case DuckDB judges the whole of it. */
  async #readFooter(size: number): Promise<{ bytes: Uint8Array; chunks: Chunk[] } | undefined> {
    // One byte more than is logged shows whether the file really ends there.
    const read = ({ start, end }: ByteRange): Promise<Uint8Array> =>
      this.store.read(this.location, { start, end: end + 1 });
    const tail = await fetchParquetTail(size, read, FOOTER_GUESS_BYTES);
    if (typeof tail === "string") return undefined;
    const { bytes, footer } = tail;
    const chunks = await columnChunks(footer);
    const inOrder = chunks?.every(
      ({ start, end }, index) =>
        start >= (chunks[index - 1]?.end ?? 4) && start <= end && end <= size - footer.length,
    );
    return chunks && inOrder ? { bytes, chunks } : undefined;
  }

  async #write(
    flags: string,
    ranges: readonly ByteRange[],
    tail?: Uint8Array,
    size: number = 0,
  ): Promise<void> {
    if (ranges.length === 0 && !tail) return;
    const file = await open(this.path, flags);
    try {
      if (tail) await writeAt(file, tail, size - tail.length);
      await pMap(ranges.flatMap(splitRange), (range) => this.#copyRange(file, range), {
        concurrency: REQUESTS_PER_FILE,
      });
    } finally {
      await file.close();
    }
  }

  async #copyRange(file: FileHandle, range: ByteRange): Promise<void> {
    const bytes = await this.store.read(this.location, range);
    if (bytes.length !== range.end - range.start) {
      throw new DeltaformError("damaged-file", `${this.location} changed while it was being read.`);
    }
    await writeAt(file, bytes, range.start);
  }
}

async function writeAt(file: FileHandle, bytes: Uint8Array, position: number): Promise<void> {
  try {
    for (let done = 0; done < bytes.length; ) {
      done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
    }
  } catch (error) {
    throw scratchWriteError(error);
  }
}

/** In the order of the file. */
async function columnChunks(footer: Uint8Array): Promise<Chunk[] | undefined> {
  const { parquetMetadata, parquetSchema } = await import("hyparquet");
  try {
    const metadata = parquetMetadata(new Uint8Array(footer).buffer);
    const ids = new Map(
      parquetSchema(metadata).children.map(({ element }) => [element.name, element.field_id]),
    );
    return metadata.row_groups
      .flatMap(({ columns }) => columns.flatMap(({ meta_data }) => meta_data ?? []))
      .map((column) => {
        const name = column.path_in_schema[0] ?? "";
        const start = Number(column.dictionary_page_offset || column.data_page_offset);
        return { name, fieldId: ids.get(name), start, end: start + Number(column.total_compressed_size) };
      })
      .sort((left, right) => left.start - right.start);
  } catch {
    return undefined;
  }
}

function totalLength(ranges: readonly ByteRange[]): number {
  return ranges.reduce((sum, { start, end }) => sum + end - start, 0);
}

function joinNeighbours(ranges: readonly ByteRange[]): ByteRange[] {
  const joined: { start: number; end: number }[] = [];
  for (const { start, end } of ranges) {
    const last = joined.at(-1);
    if (last?.end === start) last.end = end;
    else joined.push({ start, end });
  }
  return joined;
}

/** The ranges up to `end` that lie in none of the holes. */
function outside(holes: readonly ByteRange[], end: number): ByteRange[] {
  return [...holes, { start: end, end }]
    .map((hole, index) => ({ start: holes[index - 1]?.end ?? 0, end: Math.min(hole.start, end) }))
    .filter((range) => range.start < range.end);
}

function splitRange({ start, end }: ByteRange): ByteRange[] {
  return Array.from({ length: Math.ceil((end - start) / REQUEST_BYTES) }, (_, index) => ({
    start: start + index * REQUEST_BYTES,
    end: Math.min(end, start + (index + 1) * REQUEST_BYTES),
  }));
}

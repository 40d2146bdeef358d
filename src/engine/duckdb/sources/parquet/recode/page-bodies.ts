// The decompressed bytes of a page. pyarrow ends a page only after 1,024 values, so a large one goes to a scratch file.
import { closeSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import type { CompressionCodec } from "hyparquet";
import { decompressPage } from "hyparquet/src/datapage.js";
import { compressors } from "hyparquet-compressors";
import type { OpenFile } from "../../../../../storage/local-reads.js";
import type { ByteRange } from "../../../../../storage/store.js";
import type { Session } from "../../../session.js";
import { sliceBytes } from "../../../write/long-rows.js";
import { type Bytes, decompress } from "../../bytes/codecs.js";
import { unsnappy } from "./snappy-stream.js";

export interface PageBody {
  readonly size: number;
  /** Throws past the end. */
  read(start: number, length: number): Buffer;
}

export interface StoredPage extends ByteRange {
  readonly codec: CompressionCodec;
  readonly uncompressedBytes: number;
}

const BLOCK_BYTES = 2 ** 20;
const STREAMS: Readonly<Partial<Record<CompressionCodec, (input: Bytes) => Bytes>>> = {
  UNCOMPRESSED: (input) => input,
  SNAPPY: unsnappy,
  GZIP: (input) => decompress("gzip", input, Buffer.alloc(0)),
  ZSTD: (input) => decompress("zstd", input, Buffer.alloc(0)),
};

/** Holds one page at a time: loading another ends the last one's body. */
export class PageHolder {
  #descriptor: number | undefined;

  constructor(
    private readonly session: Session,
    private readonly file: OpenFile,
    private readonly scratchPath: string,
  ) {}

  async load(page: StoredPage): Promise<PageBody> {
    this.close();
    const { session, scratchPath } = this;
    const { codec, uncompressedBytes: size } = page;
    const stream = STREAMS[codec];
    if (!stream || size <= sliceBytes(session)) {
      if (size > session.memoryLimit) throw new Error("The page does not fit in memory.");
      const bytes =
        size === 0 ? new Uint8Array() : decompressPage(await this.file.read(page), size, codec, compressors);
      return bodyOf(size, (start, length) => Buffer.from(bytes.buffer, bytes.byteOffset + start, length));
    }
    session.scratch.claim(scratchPath, size, "A page of a Parquet file");
    const descriptor = openSync(scratchPath, "w+");
    this.#descriptor = descriptor;
    let written = 0;
    for await (const chunk of stream(this.#blocksOf(page))) {
      written += chunk.length;
      if (written > size) break;
      writeFileSync(descriptor, chunk);
    }
    if (written !== size) throw new Error("The page has another size than its header says.");
    return bodyOf(size, (start, length) => {
      const bytes = Buffer.allocUnsafe(length);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, length, start));
    });
  }

  close(): void {
    if (this.#descriptor === undefined) return;
    closeSync(this.#descriptor);
    this.#descriptor = undefined;
    rmSync(this.scratchPath);
    this.session.scratch.release(this.scratchPath);
  }

  async *#blocksOf({ start, end }: ByteRange): Bytes {
    for (let at = start; at < end; at += BLOCK_BYTES) {
      this.session.throwIfStopped();
      yield await this.file.read({ start: at, end: Math.min(end, at + BLOCK_BYTES) });
    }
  }
}

function bodyOf(size: number, read: PageBody["read"]): PageBody {
  return {
    size,
    read(start, length): Buffer {
      if (start + length > size) throw new Error("A value reaches past the end of its page.");
      return read(start, length);
    },
  };
}

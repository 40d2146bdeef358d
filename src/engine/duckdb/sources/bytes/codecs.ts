// Decompression as streams. Each throws when its input is corrupt or cut short.
import { pipeline, Readable, type Transform } from "node:stream";
import { createGunzip, createInflate, createInflateRaw } from "node:zlib";

export type Bytes = AsyncIterable<Uint8Array>;
export type Codec = "gzip" | "zstd" | "bzip2" | "deflate";

const CHUNK = { chunkSize: 1024 * 1024 };
/** The JavaScript decoders hand over all that a piece of input holds at once, so it is fed in sips. */
const SIP_BYTES = 4096;
const MAX_BURST_BYTES = 512 * 1024 * 1024;

/** `head` is the start of `input`. */
export function decompress(codec: Codec, input: Bytes, head: Buffer): Bytes {
  switch (codec) {
    case "gzip":
      return through(input, createGunzip(CHUNK));
    case "deflate":
      return through(input, hasZlibHeader(head) ? createInflate(CHUNK) : createInflateRaw(CHUNK));
    case "zstd":
      return unzstd(input);
    case "bzip2":
      return bunzip(input);
  }
}

function hasZlibHeader(head: Buffer): boolean {
  return head.length >= 2 && (head.readUInt8(0) & 0x0f) === 8 && head.readUInt16BE(0) % 31 === 0;
}

function through(input: Bytes, transform: Transform): Bytes {
  // A failure destroys the transform, and so reaches whoever reads it.
  return pipeline(Readable.from(input, { objectMode: false }), transform, () => undefined);
}

async function* unzstd(input: Bytes): Bytes {
  const { Decompress } = await import("fzstd");
  const output: Uint8Array[] = [];
  const decoder = new Decompress((chunk) => output.push(chunk));
  for await (const sip of sips(input)) {
    decoder.push(sip);
    yield* output.splice(0);
  }
  decoder.push(new Uint8Array(), true);
  yield* output;
}

async function* bunzip(input: Bytes): Bytes {
  const decoder = (await import("unbzip2-stream")).default();
  const output: Uint8Array[] = [];
  let burst = 0;
  decoder.on("data", (chunk: Buffer) => {
    burst += chunk.length;
    if (burst > MAX_BURST_BYTES) throw new Error("it expands more than any real data does");
    output.push(chunk);
  });
  // The decoder is synchronous and has no error listener, so these calls throw its errors.
  for await (const sip of sips(input)) {
    decoder.write(Buffer.from(sip));
    yield* output.splice(0);
    burst = 0;
  }
  decoder.end();
  yield* output;
}

async function* sips(input: Bytes): Bytes {
  for await (const chunk of input) {
    for (let start = 0; start < chunk.length; start += SIP_BYTES)
      yield chunk.subarray(start, start + SIP_BYTES);
  }
}

/** The first `length` bytes or more, and the whole stream again. */
export async function peek(input: Bytes, length: number): Promise<{ head: Buffer; bytes: Bytes }> {
  const iterator = input[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < length) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* bytes(): Bytes {
    try {
      yield head;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return { head, bytes: bytes() };
}

// The members of archives. A member's name is only ever a label. Each must be read before the next.
import { pipeline, Readable } from "node:stream";
import { crc32 } from "node:zlib";
import type { Entry, ZipFile } from "yauzl";
import type { Bytes } from "./codecs.js";

export interface Member {
  readonly name: string;
  readonly bytes: Bytes;
}

const TAR_BLOCK = 512;

export async function* tarMembers(input: Bytes): AsyncIterable<Member> {
  const extract = (await import("tar-stream")).extract();
  pipeline(Readable.from(withEndMark(input), { objectMode: false }), extract, () => undefined);
  for await (const entry of extract) {
    const { name, type } = entry.header;
    if (type === "directory") entry.resume();
    else if (type === "file" || type === "contiguous-file") yield { name, bytes: entry as Bytes };
    else throw new Error(`its member ${JSON.stringify(name)} is not a plain file`);
  }
}

/** A tar cut between two members lacks nothing but the empty blocks that end it. */
async function* withEndMark(input: Bytes): Bytes {
  let tail = Buffer.alloc(0);
  for await (const chunk of input) {
    tail = Buffer.concat([tail, chunk.subarray(-TAR_BLOCK)]).subarray(-TAR_BLOCK);
    yield chunk;
  }
  if (tail.some(Boolean)) throw new Error("unexpected end of file");
}

export async function* zipMembers(path: string): AsyncIterable<Member> {
  const { default: yauzl } = await import("yauzl");
  const zip = await yauzl.openPromise(path, { autoClose: false, decodeStrings: false });
  try {
    for await (const entry of zip.eachEntry()) {
      const name = String(entry.fileName).replaceAll("\\", "/");
      if (entry.isEncrypted()) throw new Error("it has a password");
      if (!name.endsWith("/")) yield { name, bytes: checkedContent(zip, entry) };
    }
  } finally {
    zip.close();
  }
}

async function* checkedContent(zip: ZipFile, entry: Entry): Bytes {
  let checksum = 0;
  for await (const chunk of await zip.openReadStreamPromise(entry)) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new Error("a checksum does not match");
}

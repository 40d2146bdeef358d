// Reads by file descriptor. A FileHandle costs several times as much for a small file, and a plan reads thousands.
import { closeSync, fstatSync, open, read, readFile } from "node:fs";
import { promisify } from "node:util";
import type { ByteRange } from "./store.js";

const openFile = promisify(open);
const readInto = promisify(read);
/** Node refuses a longer read. */
const MAX_READ_BYTES = 2 ** 30;

export interface OpenFile {
  readonly size: number;
  /** Stops at the end of the file. The buffer shares its memory with no other. */
  read(range: ByteRange): Promise<Buffer>;
}

export async function withOpenFile<Result>(
  path: string,
  use: (file: OpenFile) => Promise<Result>,
): Promise<Result> {
  const descriptor = await openFile(path, "r");
  try {
    // Opening has fetched the file's attributes, so neither this nor closing waits for a disk or a server.
    const { size } = fstatSync(descriptor);
    return await use({ size, read: ({ start, end }) => readBetween(descriptor, start, Math.min(end, size)) });
  } finally {
    closeSync(descriptor);
  }
}

export const readWhole: (path: string) => Promise<Buffer> = promisify(readFile);

export function readRange(path: string, range: ByteRange): Promise<Buffer> {
  return withOpenFile(path, (file) => file.read(range));
}

async function readBetween(descriptor: number, start: number, end: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(Math.max(0, end - start));
  let filled = 0;
  while (filled < bytes.length) {
    const length = Math.min(bytes.length - filled, MAX_READ_BYTES);
    const { bytesRead } = await readInto(descriptor, bytes, filled, length, start + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return bytes.subarray(0, filled);
}

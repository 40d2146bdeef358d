// Reads and writes deletion vectors, which mark rows of a data file as deleted without rewriting it.
import { randomUUID } from "node:crypto";
import { crc32 } from "node:zlib";
import { DeltaformError } from "../../core/errors.js";
import { joinLocation } from "../../storage/location.js";
import { FileNotFoundError, type Store } from "../../storage/store.js";
import type { DeletionVectorDescriptor } from "../actions.js";
import { missingFileError } from "./missing-file.js";
import { fileLocation } from "./paths.js";
import { decodeBitmap, encodeBitmap, MalformedBitmapError } from "./roaring.js";
import type { RowSet } from "./row-set.js";
import { decodeZ85, encodeZ85 } from "./z85.js";

const FILE_FORMAT_VERSION = 1;
const ENCODED_UUID_LENGTH = 20;
/** A length comes before each payload and a CRC-32 after it, both big-endian. */
const FRAME_BYTES = 8;
/** The most rows that one vector may hide, which bounds the memory that reading it takes to 256 MB. */
const MAX_DELETED_ROWS = 2 ** 31;

/** The file that holds the vector; undefined for one that is inline in the log. */
export function deletionVectorLocation(
  tableLocation: string,
  descriptor: DeletionVectorDescriptor,
): string | undefined {
  const { storageType, pathOrInlineDv: text } = descriptor;
  if (storageType === "i") return undefined;
  if (storageType === "p") return fileLocation(tableLocation, text);
  const id = storageType === "u" ? decodeZ85(text.slice(-ENCODED_UUID_LENGTH)) : undefined;
  if (id?.length !== 16) throw damaged(tableLocation, "the log does not say where it is stored");
  const uuid = id.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  const prefix = text.slice(0, -ENCODED_UUID_LENGTH);
  return joinLocation(tableLocation, ...(prefix ? [prefix] : []), fileName(uuid));
}

function fileName(uuid: string): string {
  return `deletion_vector_${uuid}.bin`;
}

/** The rows that the vector hides, checked against its checksum and the log's count. */
export async function readDeletionVector(
  store: Store,
  tableLocation: string,
  descriptor: DeletionVectorDescriptor,
): Promise<RowSet> {
  const location = deletionVectorLocation(tableLocation, descriptor);
  const { sizeInBytes, cardinality } = descriptor;
  const offset = descriptor.offset ?? 1;
  try {
    if (![offset, sizeInBytes, cardinality].every(isCount) || cardinality > MAX_DELETED_ROWS) {
      throw new MalformedBitmapError("the log gives it an impossible offset, size or row count");
    }
    const payload = location
      ? await readFrame(store, location, offset, sizeInBytes)
      : inlinePayload(descriptor);
    return decodeBitmap(payload, cardinality);
  } catch (error) {
    if (error instanceof MalformedBitmapError) throw damaged(location ?? tableLocation, error.message);
    throw error instanceof FileNotFoundError ? missingFileError(error.location, error) : error;
  }
}

function isCount(value: number): boolean {
  return Number.isInteger(value) && value >= 0 && value <= 2 ** 31;
}

function inlinePayload({ pathOrInlineDv, sizeInBytes }: DeletionVectorDescriptor): Buffer {
  const bytes = decodeZ85(pathOrInlineDv);
  if (!bytes) throw new MalformedBitmapError("its text in the log is not Z85");
  return bytes.subarray(0, sizeInBytes);
}

async function readFrame(store: Store, location: string, start: number, size: number): Promise<Buffer> {
  const bytes = await store.read(location, { start, end: start + size + FRAME_BYTES });
  const frame = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (frame.length !== size + FRAME_BYTES) throw new MalformedBitmapError("its file is cut short");
  if (frame.readUInt32BE() !== size) throw new MalformedBitmapError("its size is not what the log says");
  const payload = frame.subarray(4, -4);
  if (crc32(payload) !== frame.readUInt32BE(4 + size))
    throw new MalformedBitmapError("its checksum is wrong");
  return payload;
}

function damaged(location: string, problem: string): DeltaformError {
  return new DeltaformError(
    "damaged-deletion-vector",
    `A deletion vector in ${location} is damaged: ${problem}.`,
    {
      fix: "Recover the file from a backup, or read a version of the table that does not use it.",
    },
  );
}

export interface DeletionVectorFile {
  readonly location: string;
  readonly size: number;
  /** One for each set of rows, in their order. */
  readonly descriptors: readonly DeletionVectorDescriptor[];
}

/** Writes the sets as one new file in the table's folder. */
export async function writeDeletionVectors(
  store: Store,
  tableLocation: string,
  sets: Iterable<RowSet>,
): Promise<DeletionVectorFile> {
  const uuid = randomUUID();
  const pathOrInlineDv = encodeZ85(Buffer.from(uuid.replaceAll("-", ""), "hex"));
  const parts = [Buffer.of(FILE_FORMAT_VERSION)];
  const descriptors: DeletionVectorDescriptor[] = [];
  let offset = 1;
  for (const rows of sets) {
    const payload = encodeBitmap(rows);
    const frame = Buffer.alloc(payload.length + FRAME_BYTES);
    frame.writeUInt32BE(payload.length);
    frame.set(payload, 4);
    frame.writeUInt32BE(crc32(payload), 4 + payload.length);
    parts.push(frame);
    descriptors.push({
      storageType: "u",
      pathOrInlineDv,
      offset,
      sizeInBytes: payload.length,
      cardinality: rows.size,
    });
    offset += frame.length;
  }
  const location = joinLocation(tableLocation, fileName(uuid));
  await store.put(location, Buffer.concat(parts));
  return { location, size: offset, descriptors };
}

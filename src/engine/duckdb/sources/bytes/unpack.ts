// A source file into plain files of a known format.
import { createReadStream } from "node:fs";
import { formatBytes } from "../../../../core/bytes.js";
import { DeltaformError, messageOf } from "../../../../core/errors.js";
import { formatNumber } from "../../../../core/text.js";
import { formatOfName, isHiddenPath } from "../../../file-names.js";
import type { FileFormat, FileOptions, SourceFile } from "../../../source.js";
import { parquetList } from "../../read/parquet-list.js";
import type { Load, Piece } from "../load.js";
import { type Member, tarMembers, zipMembers } from "./archives.js";
import { type Bytes, type Codec, decompress, peek } from "./codecs.js";
import { readBytes, writeScratch } from "./text-file.js";

const GB = 1024 ** 3;
/** A file may unpack to this many times its size, or to 1 GB if that is more, but never past the maximum. */
const MAX_EXPANSION = 200;
const MAX_UNPACKED_BYTES = 256 * GB;
const MAX_MEMBERS = 100_000;
const MAX_LAYERS = 4;
const HEAD_BYTES = 512;

type Packing = Codec | "zip" | "tar";
type Unpacked = Omit<Piece, "index">;

export async function unpack(
  load: Load,
  file: SourceFile,
  localPath: string,
  format?: FileFormat,
): Promise<Unpacked[]> {
  const head = await readBytes(localPath, 0, HEAD_BYTES);
  const unpacker = new Unpacker(load, file, format);
  const packing = packingOf(head, file.location, load.options.compression);
  if (!packing) return [unpacker.piece(file.location, localPath, head)];
  try {
    const read = (): Bytes => createReadStream(localPath, { highWaterMark: 1024 * 1024 });
    await unpacker.open({ label: file.location, packing, head, read, localPath, depth: 1 });
    return unpacker.pieces;
  } catch (cause) {
    load.session.throwIfStopped();
    if (cause instanceof DeltaformError && cause.code !== "query-failed") throw cause;
    throw new DeltaformError(
      "corrupt-file",
      `Cannot unpack ${file.location}: ${messageOf(cause).split("\n")[0]}.`,
      {
        fix: "Check that the file is whole, and copy or export it again.",
        position: { file: file.location },
        cause,
      },
    );
  }
}

/** The content decides, since browsers and object stores unpack files without renaming them. */
function packingOf(head: Buffer, name: string, stated?: FileOptions["compression"]): Packing | undefined {
  if (stated) return stated === "none" ? undefined : stated === "tar.gz" ? "gzip" : stated;
  const start = head.toString("hex", 0, 10);
  if (start.startsWith("1f8b")) return "gzip";
  if (/^(28b52ffd|5.2a4d18)/.test(start)) return "zstd";
  if (/^425a683.(314159265359|177245385090)/.test(start)) return "bzip2";
  if (/^504b(0304|0506)/.test(start)) return "zip";
  if (/^ustar(\0| {2}\0)/.test(head.toString("latin1", 257, 265))) return "tar";
  if (/\.(deflate|zz|zlib)$/i.test(name)) return "deflate";
  // Too short to show its kind, a file with such a name was cut off.
  return head.length < 2 && /\.(gz|tgz|zst|bz2|zip|tar)$/i.test(name) ? "gzip" : undefined;
}

interface Layer {
  readonly label: string;
  readonly packing: Packing;
  readonly head: Buffer;
  readonly read: () => Bytes;
  readonly localPath?: string;
  readonly depth: number;
}

class Unpacker {
  readonly pieces: Unpacked[] = [];
  readonly #limit: number;
  /** For each depth, the bytes that have come out of its layers. */
  readonly #unpacked: number[] = [];
  #members = 0;

  constructor(
    private readonly load: Load,
    private readonly file: SourceFile,
    private readonly format: FileFormat | undefined,
  ) {
    this.#limit = Math.min(MAX_UNPACKED_BYTES, Math.max(GB, file.size * MAX_EXPANSION));
  }

  piece(label: string, localPath: string, head: Buffer): Unpacked {
    if (head.toString("hex", 0, 4) === "d0cf11e0") throw isWorkbook(label);
    const format = this.format ?? formatOfName(label) ?? formatOfContent(head);
    if (format) return { path: this.file.path, label, localPath, format };
    throw new DeltaformError("unknown-format", `The name of ${label} does not say what format it has.`, {
      fix: "Set source.format to csv, json or parquet, or leave the file out with a glob such as *.csv.",
      position: { file: label },
    });
  }

  async open({ label, packing, head, read, localPath, depth }: Layer): Promise<void> {
    if (depth > MAX_LAYERS) throw this.#tooLarge(`has more than ${MAX_LAYERS} layers of packing`);
    if (packing === "tar") return this.#takeMembers(label, tarMembers(read()), depth);
    if (packing !== "zip" && packing !== "zstd") {
      return this.#take(label, decompress(packing, read(), head), depth, false);
    }
    const path = localPath ?? (await writeScratch(this.load, read()));
    if (packing === "zip") return this.#takeMembers(label, zipMembers(path), depth);
    await this.#take(label, decompress(packing, createReadStream(path), head), depth, false);
    // The decoder ignores the frames' checksums. DuckDB's does not, but gives out no plain bytes.
    await this.load.session.run(
      `SELECT count(*) FROM read_csv(${parquetList([path])}, compression = 'zstd', columns = {line: 'VARCHAR'}, header = false,
         auto_detect = false, quote = '', strict_mode = false, ignore_errors = true, hive_partitioning = false)`,
    );
  }

  async #takeMembers(label: string, members: AsyncIterable<Member>, depth: number): Promise<void> {
    for await (const member of members) {
      if (++this.#members > MAX_MEMBERS)
        throw this.#tooLarge(`has more than ${formatNumber(MAX_MEMBERS)} members`);
      if (member.name === "[Content_Types].xml" || member.name === "mimetype") throw isWorkbook(label);
      const name = member.name.replace(/(^|\/)(\.\.?\/)+/g, "$1").replace(/\p{Cc}/gu, "?");
      const isOther = this.format && (formatOfName(name) ?? this.format) !== this.format;
      if (isOther || isHiddenPath(name) || isNote(name)) await drain(this.#counted(member.bytes, depth));
      else await this.#take(`${label}!${name}`, member.bytes, depth, true);
    }
  }

  async #take(label: string, content: Bytes, depth: number, hasOwnName: boolean): Promise<void> {
    const { head, bytes } = await peek(this.#counted(content, depth), HEAD_BYTES);
    const packing = packingOf(head, hasOwnName ? label : "");
    if (packing) return this.open({ label, packing, head, read: () => bytes, depth: depth + 1 });
    this.pieces.push(this.piece(label, await writeScratch(this.load, bytes), head));
  }

  async *#counted(content: Bytes, depth: number): Bytes {
    for await (const chunk of content) {
      this.load.session.throwIfStopped();
      const total = (this.#unpacked[depth] ?? 0) + chunk.length;
      if (total > this.#limit) throw this.#tooLarge(`unpacks to more than ${formatBytes(this.#limit)}`);
      this.#unpacked[depth] = total;
      yield chunk;
    }
  }

  #tooLarge(problem: string): DeltaformError {
    return new DeltaformError("archive-too-large", `${this.file.location} ${problem}.`, {
      fix: "If that is as it should be, unpack the file and point the source at its content.",
      position: { file: this.file.location },
    });
  }
}

function formatOfContent(head: Buffer): FileFormat | undefined {
  if (head.toString("latin1", 0, 4) === "PAR1") return "parquet";
  return /^\ufeff?\s*(\[\s*)?\{\s*"/.test(head.toString()) ? "json" : undefined;
}

/** No glob can leave a member out, so the notes that come with downloads are passed over. */
function isNote(name: string): boolean {
  return /(^|\/)(readme|licen[cs]e)(\.(txt|md))?$/i.test(name);
}

async function drain(bytes: Bytes): Promise<void> {
  for await (const _ of bytes);
}

function isWorkbook(label: string): DeltaformError {
  return new DeltaformError("unknown-format", `${label} is a spreadsheet or another office document.`, {
    fix: "Save it as CSV.",
    position: { file: label },
  });
}

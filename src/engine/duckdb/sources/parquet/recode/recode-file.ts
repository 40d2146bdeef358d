// Writes a Parquet file's values again, unchanged, in short row groups of plain pages. Its schema and properties stay
// byte for byte, so the copy means just what the file does.
import { appendFile, writeFile } from "node:fs/promises";
import type { DecodedArray } from "hyparquet";
import { ByteWriter } from "hyparquet-writer";
import { writeRleBitPackedHybrid } from "hyparquet-writer/src/encoding.js";
import { writePlain } from "hyparquet-writer/src/plain.js";
import { serializeTCompactProtocol } from "hyparquet-writer/src/thrift.js";
import type { OpenFile } from "../../../../../storage/local-reads.js";
import { type Footer, type RowGroup, withRowGroups } from "../../../read/scan/parquet-footer.js";
import { sliceBytes } from "../../../write/long-rows.js";
import type { Load } from "../../load.js";
import { PageHolder } from "./page-bodies.js";
import { bitWidth, type Leaf, leavesBelow, type Page, readPages } from "./read-pages.js";

const MAGIC = "PAR1";
const MOST_ROWS = 122_880;
/** Parquet's numbers for these. */
const [DATA_PAGE, UNCOMPRESSED, PLAIN, RLE] = [0, 0, 0, 3];

/** One leaf's share of a new row group. */
interface Run {
  readonly repetitions: number[];
  readonly definitions: number[];
  readonly values: unknown[];
}

/**
 * Writes the pages of the `used` leaves to `path`, and returns the footer that belongs after them. Each leaf is written
 * to the end before the next, so that one page is held at a time: a row group's chunks need not lie together.
 */
export async function recodeFile(
  load: Load,
  file: OpenFile,
  { footer, groups, used }: { footer: Footer; groups: readonly RowGroup[]; used: ReadonlySet<number> },
  path: string,
): Promise<Footer> {
  const { session } = load;
  const holder = (): PageHolder => new PageHolder(session, file, session.scratchPath("page"));
  const holders = { dictionary: holder(), data: holder() };
  const leaves = leavesBelow([], footer.root);
  load.onClose(async () => session.scratch.release(path));
  await writeFile(path, MAGIC);
  let size = MAGIC.length;
  const written: object[] = [];
  try {
    for (const { rows, chunks } of groups.filter(({ rows }) => rows > 0)) {
      const wanted = chunks.filter(({ leaf }) => used.has(leaf));
      const bytes = wanted.reduce((sum, { uncompressedBytes }) => sum + uncompressedBytes, 1);
      const runRows = Math.min(MOST_ROWS, Math.ceil((rows * sliceBytes(session)) / bytes));
      const runs = Array.from({ length: Math.ceil(rows / runRows) }, (_, index) => ({
        rows: Math.min(runRows, rows - index * runRows),
        chunks: leaves.map((leaf) => chunkEntry(leaf, 0, MAGIC.length, 0)),
      }));
      for (const chunk of wanted) {
        const leaf = leaves[chunk.leaf] as Leaf;
        let index = 0;
        for await (const run of runsOf(readPages(file, chunk, leaf, holders), leaf, runRows, rows)) {
          session.throwIfStopped();
          const page = plainPage(leaf, run);
          const length = page.reduce((sum, part) => sum + part.length, 0);
          session.scratch.claim(path, length, "A Parquet file with shorter row groups");
          for (const part of page) await appendFile(path, part);
          runs[index++]?.chunks.splice(chunk.leaf, 1, chunkEntry(leaf, run.definitions.length, size, length));
          size += length;
        }
      }
      for (const run of runs) {
        const share = Math.ceil((bytes * run.rows) / rows);
        written.push({ field_1: run.chunks, field_2: BigInt(share), field_3: BigInt(run.rows) });
      }
    }
  } finally {
    for (const own of Object.values(holders)) own.close();
  }
  return withRowGroups(footer, written.map(thrift));
}

/** Cuts the pages of a chunk of `rows` rows after every `runRows`. */
async function* runsOf(
  pages: AsyncIterable<Page>,
  leaf: Leaf,
  runRows: number,
  rows: number,
): AsyncIterable<Run> {
  const emptyRun = (): Run => ({ repetitions: [], definitions: [], values: [] });
  let run = emptyRun();
  let seen = 0;
  for await (const { repetitions, definitions, value } of pages) {
    let present = 0;
    for (const [index, repetition] of repetitions.entries()) {
      if (repetition === 0 && seen++ % runRows === 0 && seen > 1) {
        yield run;
        run = emptyRun();
      }
      run.repetitions.push(repetition);
      run.definitions.push(definitions[index] as number);
      if (definitions[index] === leaf.mostDefinition) run.values.push(value(present++));
    }
  }
  if (seen !== rows) throw new Error("The chunk has another number of rows than its row group.");
  yield run;
}

/** A header and a body. */
function plainPage(leaf: Leaf, { repetitions, definitions, values }: Run): Uint8Array[] {
  const body = new ByteWriter();
  for (const [levels, most] of [
    [repetitions, leaf.mostRepetition],
    [definitions, leaf.mostDefinition],
  ] as const) {
    if (most === 0) continue;
    const encoded = new ByteWriter();
    body.appendUint32(writeRleBitPackedHybrid(encoded, levels, bitWidth(most)));
    body.appendBytes(encoded.getBytes());
  }
  writePlain(body, values as DecodedArray, leaf.type, leaf.typeLength);
  const header = thrift({
    field_1: DATA_PAGE,
    field_2: body.offset,
    field_3: body.offset,
    field_5: { field_1: definitions.length, field_2: PLAIN, field_3: RLE, field_4: RLE },
  });
  return [header, body.getBytes()];
}

/** A ColumnChunk of the footer. That of a leaf which is not used has no pages. */
function chunkEntry({ node, path }: Leaf, values: number, start: number, length: number): object {
  return {
    field_2: 0n,
    field_3: {
      field_1: node.physicalType,
      field_2: [PLAIN, RLE],
      field_3: path,
      field_4: UNCOMPRESSED,
      field_5: BigInt(values),
      field_6: BigInt(length),
      field_7: BigInt(length),
      field_9: BigInt(start),
    },
  };
}

function thrift(fields: object): Uint8Array {
  const writer = new ByteWriter();
  serializeTCompactProtocol(writer, fields as Parameters<typeof serializeTCompactProtocol>[1]);
  return writer.getBytes();
}

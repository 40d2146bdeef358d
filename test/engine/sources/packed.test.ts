import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { crc32, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/folders.js";
import { read, refusal, session } from "./support.js";

const csv = "id,name\n1,a\n2,b\n";
const bzip2 = Buffer.from(
  "QlpoOTFBWSZTWaAwe34AAAbZAAAQAAQwADYjIAAxANNNBAMQIEFFl0b17fi7kinChIUBg9vw",
  "base64",
);
const rows = [
  ["1", "a"],
  ["2", "b"],
];
const halves = { "one.csv": "id,name\n1,a\n", "more/two.csv": "name;id\nb;2\n" };

function tar(members: Record<string, string | Buffer>, link?: string) {
  const archive = pack();
  for (const [name, content] of Object.entries(members)) archive.entry({ name }, content);
  if (link) archive.entry({ name: link, type: "symlink", linkname: "one.csv" });
  archive.finalize();
  return buffer(archive);
}

function zip(members: Record<string, string | Buffer>) {
  const numbers = (...fields: [bytes: number, value: number][]) =>
    Buffer.concat(fields.map(([bytes, value]) => Buffer.from(Uint32Array.of(value).buffer, 0, bytes)));
  let body = Buffer.alloc(0);
  let directory = Buffer.alloc(0);
  for (const [name, text] of Object.entries(members)) {
    const content = Buffer.from(text);
    const facts = numbers(
      [2, 20],
      [4, 0],
      [4, 0],
      [4, crc32(content)],
      [4, content.length],
      [4, content.length],
      [2, name.length],
      [2, 0],
    );
    const place = numbers([2, 0], [4, 0], [4, 0], [4, body.length]);
    directory = Buffer.concat([
      directory,
      numbers([4, 0x02014b50], [2, 20]),
      facts,
      place,
      Buffer.from(name),
    ]);
    body = Buffer.concat([body, numbers([4, 0x04034b50]), facts, Buffer.from(name), content]);
  }
  const count = Object.keys(members).length;
  const end = numbers(
    [4, 0x06054b50],
    [4, 0],
    [2, count],
    [2, count],
    [4, directory.length],
    [4, body.length],
    [2, 0],
  );
  return Buffer.concat([body, directory, end]);
}

/** One frame of one raw block. The checksum is what the zstd program gives for `csv`. */
const zstd = Buffer.concat([
  Buffer.from("28b52ffd0458810000", "hex"),
  Buffer.from(csv),
  Buffer.from("26c66944", "hex"),
]);

const packed = Object.entries({
  "a.csv.gz": gzipSync(csv),
  "joined.csv.gz": Buffer.concat([gzipSync(csv.slice(0, 5)), gzipSync(csv.slice(5))]),
  "a.csv.zst": zstd,
  "a.csv.bz2": bzip2,
  "a.csv.deflate": deflateSync(csv),
  "raw.csv.deflate": deflateRawSync(csv),
  "a.zip": zip({ ...halves, "__MACOSX/._one.csv": "\0", "more/": "", "README.txt": "About" }),
  "a.tar": await tar(halves),
  "a.tgz": gzipSync(await tar({ "./a.csv.gz": gzipSync(csv) })),
  "misnamed.csv": gzipSync(csv),
});

test.each(packed)("%s", async (name, bytes) => {
  expect(await read({ [name]: bytes }, { fileColumn: "file" })).toEqual({
    schema: "id:long, name:string, file:string",
    rows: rows.map((row) => [...row, name]),
  });
});

test.each(packed)("%s is refused when it is cut short", async (name, bytes) => {
  for (const length of [Math.floor(bytes.length / 3), bytes.length - 3]) {
    expect((await refusal(read({ [name]: bytes.subarray(0, length) }))).code).toBe("corrupt-file");
  }
});

test.each([
  ["a.csv.gz", gzipSync(csv, { level: 0 }), "1,a"],
  ["a.csv.zst", zstd, "1,a"],
  ["a.zip", zip({ "a.csv": csv }), "1,a"],
  ["a.csv.bz2", bzip2, bzip2.subarray(10, 14)],
])("%s is refused when a byte has changed", async (name, bytes, part) => {
  const changed = Buffer.from(bytes);
  const at = changed.indexOf(part);
  changed.writeUInt8(changed.readUInt8(at) ^ 2, at);
  expect((await refusal(read({ [name]: changed }))).code).toBe("corrupt-file");
});

test("a tar that is cut between members is refused", async () => {
  expect((await refusal(read({ "a.tar": (await tar(halves)).subarray(0, 1024) }))).code).toBe("corrupt-file");
});

test("zstd as DuckDB writes it is read", async () => {
  const path = join(temporaryFolder(), "a.json.zst");
  await session.run(
    `COPY (SELECT range AS id FROM range(100000)) TO '${path}' (FORMAT json, COMPRESSION zstd)`,
  );
  const { rows } = await read({ "a.json.zst": readFileSync(path) });
  expect([rows.length, rows.at(-1)]).toEqual([100_000, ["99999"]]);
});

test("a file that was unpacked on its way keeps working under its name", async () => {
  expect((await read({ "a.csv.gz": csv })).rows).toEqual(rows);
});

test("a member's name is only a label", async () => {
  const target = join(temporaryFolder(), "out.csv");
  const members = { [`../../../..${target}`]: halves["one.csv"], [target]: "id,name\n2,b\n" };
  expect((await read({ "a.zip": zip(members) })).rows).toEqual(rows);
  expect((await read({ "a.tar": await tar(members) })).rows).toEqual(rows);
  expect(() => readFileSync(target)).toThrow(/ENOENT/);
  expect((await refusal(read({ "a.tar": await tar(halves, "link.csv") }))).message).toMatch(
    /link.csv.* not a plain file/,
  );
});

test("an error names the member and its line", async () => {
  const { file, line } = await refusal(
    read({ "a.zip": zip({ "b.csv": "id\n1\nx\n" }) }, { types: "id:int" }),
  );
  expect([file, line]).toEqual([expect.stringMatching(/a\.zip!b\.csv$/), 3]);
});

test("limits stop an archive that has no end in sight", async () => {
  const layered = [1, 2, 3, 4, 5].reduce((bytes) => gzipSync(bytes), Buffer.from(csv));
  expect((await refusal(read({ "a.csv.gz": layered }))).code).toBe("archive-too-large");

  // A hidden member of 2 GB, which is counted but never written.
  const header = (await tar({ ".padding": "" })).subarray(0, 512);
  header.write("20000000000", 124);
  header.write(
    `${header
      .fill(" ", 148, 156)
      .reduce((sum, byte) => sum + byte)
      .toString(8)
      .padStart(6, "0")}\0`,
    148,
  );
  const bomb = Buffer.concat([
    gzipSync(header),
    ...Array(128).fill(gzipSync(Buffer.alloc(16 * 1024 * 1024))),
  ]);
  expect((await refusal(read({ "a.tar.gz": bomb }))).message).toMatch(/unpacks to more than 1 GB/);
});

test("a workbook and an unknown format are refused by name", async () => {
  expect((await refusal(read({ "a.xlsx": zip({ "[Content_Types].xml": "" }) }))).fix).toBe("Save it as CSV.");
  expect((await refusal(read({ "a.txt": csv }))).code).toBe("unknown-format");
  expect((await read({ "a.txt": csv }, { format: "csv" })).rows).toEqual(rows);
});

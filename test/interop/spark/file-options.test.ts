// Each option means the same in a file that Spark reads as in the embedded reader, or is refused by name.
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { openSparkEngine } from "../../../src/engine/spark/spark-engine.js";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { openStore } from "../../../src/storage/open-store.js";
import { typeOf } from "../../sql/support/evaluate.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { parseRow, sorted } from "../../support/project.js";
import { sparkRemote } from "../support/spark-connect.js";

const store = openStore();
const TYPES = typeOf("struct<id:long,note:string,bytes:binary,at:timestamp,junk:int>");
const WIDE = "x".repeat(100_000);
const csv = (rows: string, padding = 50) => ({
  "a.csv": `id,junk,bytes,at,note\n${`0,${WIDE},,,\n`.repeat(padding)}${rows}`,
});

beforeAll(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

async function read(content: Record<string, string>, options: object) {
  const engine = await openSparkEngine({ store, parameters: {} });
  onTestFinished(() => engine.close());
  const files = await findSourceFiles(store, { root: writeFiles(temporaryFolder(), content) });
  const relation = await engine.open({
    input: { kind: "files", files, options },
    types: TYPES,
    uses: ([name]) => name !== "junk",
    where: "id <> 0",
  });
  expect(await relation.select()).toContain("try_validate_utf8");
  const rows = [];
  for await (const lines of relation.jsonLines({ columns: ["id", "note", "bytes", "at"] }))
    rows.push(...lines.map(parseRow));
  return sorted(rows).map((row) => [row.note, row.bytes, row.at && new Date(row.at).toISOString()]);
}

const OPTIONS = { nullValues: ["\\N"], binaryFormat: "hex", timestampPrecision: "truncate" };
const FIRST = [null, "3q2+7w==", "2026-03-14T09:30:00.999Z"];

test("CSV", async () => {
  const files = csv('1,,0xDEADBEEF,2026-03-14T09:30:00.999999999Z,\\N\n2,,,,""\n3,,,,"\\N"\n');
  expect(await read(files, { ...OPTIONS, quotedNulls: false })).toEqual([
    FIRST,
    ["", null, null],
    ["\\N", null, null],
  ]);
  expect((await read(files, OPTIONS)).map(([note]) => note)).toEqual([null, null, null]);
});

test("JSON", async () => {
  const record = { id: 1, note: "\\N", bytes: "deadbeef", at: "2026-03-14T09:30:00.999999999Z" };
  const files = { "a.jsonl": `${JSON.stringify(record)}\n${`{"id":0,"junk":"${WIDE}"}\n`.repeat(50)}` };
  expect(await read(files, OPTIONS)).toEqual([FIRST]);
});

test.each([
  ["hex without binaryFormat", csv("1,,00112233445566778899aabbccddeeff,,\n"), {}, "ambiguous-binary", /hex/],
  ["a tail of NUL bytes", csv("1,,,,a\0\0\0"), {}, "malformed-csv", /whole row/],
  ["skipFooter", csv("1,,,,a\n", 350), { skipFooter: 1 }, "unsupported-on-spark", /skipFooter/],
])("%s is refused", async (_, files, options, code, message) => {
  await expect(read(files, options)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

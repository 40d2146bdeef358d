import { expect, onTestFinished, test } from "vitest";
import { Session } from "../../../src/engine/duckdb/session.js";
import { openFiles } from "../../../src/engine/duckdb/sources/open-files.js";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { refusal, store, struct } from "./support.js";

const MEMORY_LIMIT = 200 * 2 ** 20;
const LENGTH = 200_000;

/** 500 records in two files: half as many bytes as the memory limit, yet less than one vector of rows. */
async function readLongRecords(change: (id: number) => object, types?: string) {
  const records = Array.from({ length: 500 }, (_, id) => ({ id, text: "x".repeat(LENGTH), ...change(id) }));
  const root = writeFiles(temporaryFolder(), {
    "a.json": JSON.stringify(records.slice(0, 210)),
    "b.jsonl": records
      .slice(210)
      .map((record) => `${JSON.stringify(record)}\n`)
      .join(""),
  });
  const session = await Session.open({ store, parameters: {}, memoryLimit: MEMORY_LIMIT });
  onTestFinished(() => session.close());
  const files = await findSourceFiles(store, { root });
  const { sql } = await openFiles(session, { kind: "files", files, options: {} }, { types: struct(types) });
  return session.all(
    `SELECT id::INT AS id, length(text)::INT AS length, late::VARCHAR AS late FROM (${sql}) ORDER BY id`,
  );
}

test("long JSON records are all read, with a key that only a late one has", async () => {
  expect(await readLongRecords((id) => (id === 480 ? { late: 7 } : {}))).toEqual(
    Array.from({ length: 500 }, (_, id) => ({ id, length: LENGTH, late: id === 480 ? "7" : null })),
  );
});

test("a bad value among long JSON records is reported with its line in the file", async () => {
  const reading = readLongRecords((id) => ({ late: id === 480 ? "seven" : 7 }), "late:int");
  expect(JSON.stringify(await refusal(reading))).toMatch(/b\.jsonl\D+271\b/);
});

test("a key whose type changes between slices is refused, and loads once its type is given", async () => {
  const change = (id: number) => ({ late: id === 480 ? 0.5 : 7 });
  expect(await refusal(readLongRecords(change))).toMatchObject({
    code: "conflicting-types",
    message: expect.stringMatching(/double in the records of .*b\.jsonl from number \d+/),
  });
  const rows = await readLongRecords(change, "late:double");
  expect([rows[0].late, rows[480].late]).toEqual(["7.0", "0.5"]);
});

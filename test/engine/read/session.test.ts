import { existsSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { translateError } from "../../../src/engine/duckdb/duckdb-errors.js";
import { raiseSql } from "../../../src/sql/runtime-error.js";
import { openSession } from "./support.js";

const ENDLESS = "SELECT sum(hash(range)) FROM range(1000000000000000)";

async function countRows(chunks) {
  let rows = 0;
  for await (const chunk of chunks) rows += chunk.rowCount;
  return rows;
}

test("a signal interrupts statements and streams", async () => {
  const controller = new AbortController();
  const session = await openSession({ signal: controller.signal });
  const outcomes = Promise.allSettled([session.all(ENDLESS), countRows(session.stream(ENDLESS))]);
  await setTimeout(50);
  controller.abort();
  expect((await outcomes).map(({ reason }) => reason.code)).toEqual(["interrupted", "interrupted"]);
});

test("closing stops what runs and removes the scratch folder", async () => {
  const session = await openSession();
  writeFileSync(session.scratchPath("left"), "over");
  const stream = session.stream("SELECT * FROM range(100000000)")[Symbol.asyncIterator]();
  await stream.next();
  const outcome = session.all(ENDLESS).catch((error) => error.code);
  await setTimeout(50);
  await session.close();
  expect(await outcome).toBe("interrupted");
  await expect(stream.next()).rejects.toMatchObject({ code: "interrupted" });
  expect(existsSync(session.scratchFolder)).toBe(false);
});

test("an error late in a stream is thrown, not taken for its end", async () => {
  const session = await openSession();
  const raise = raiseSql("late", ["Row ", { sql: "range" }], "Fix it.");
  const sql = `SELECT CASE WHEN range = 3000000 THEN ${raise} ELSE range END FROM range(4000000)`;
  await expect(countRows(session.stream(sql))).rejects.toMatchObject({
    code: "late",
    message: "Row 3000000",
    fix: "Fix it.",
  });
});

test("running out of memory is a clear error, and the session goes on", async () => {
  const session = await openSession({ memoryLimit: 2 ** 25 });
  await expect(session.all("SELECT len(list(range)) FROM range(100000000)")).rejects.toMatchObject({
    code: "out-of-memory",
  });
  expect(await session.all("SELECT 1 AS one")).toEqual([{ one: 1 }]);
});

test("a full disk is a clear error", () => {
  const error = new Error('IO Error: Could not write file "/scratch/spill/1.tmp": No space left on device');
  expect(translateError(error, { scratchFolder: "/scratch", origins: new Map() }).code).toBe("disk-full");
});

test("messages name a copy by its origin, and show no SQL", async () => {
  const session = await openSession();
  const path = session.scratchPath("copy");
  writeFileSync(path, "not a Parquet file at all");
  session.origins.set(path, "s3://lake/orders/part-1.parquet");
  const error = await session.all(`SELECT * FROM read_parquet('${path}')`).catch((thrown) => thrown);
  expect(error).toMatchObject({
    code: "damaged-file",
    message: expect.stringContaining("s3://lake/orders/part-1.parquet"),
  });
  expect(error.message).not.toMatch(/SELECT|deltaform-/);
});

import { readdirSync, truncateSync, utimesSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { DAY, HOUR } from "../../src/core/duration.js";
import { deleteExpiredLog, findExpiredLog } from "../../src/delta/log-cleanup.js";
import { createTable, grown, store } from "./log-fixtures.js";

/** Version N was made at noon on day N. */
async function agedTable(commits, properties = {}, features = []) {
  const table = await createTable(
    { properties: { "delta.checkpointInterval": "4", ...properties }, features },
    commits,
  );
  for (let version = 0; version <= commits; version++) table.setTime(version, version * DAY + 12 * HOUR);
  const expiredOn = async (day) =>
    findExpiredLog(store, await table.open(), { now: (30 + day) * DAY + 23 * HOUR });
  return { ...table, expiredOn };
}

test("V1 without a checkpoint nothing expires", async () => {
  expect(await (await agedTable(3)).expiredOn(100)).toBeUndefined();
});

test("the checkpoint before the cut-off stays, with its commit and all after it", async () => {
  const table = await agedTable(9);
  expect(await table.expiredOn(4)).toBeUndefined();
  expect((await table.expiredOn(9)).oldestVersion).toBe(8);
  const expired = await table.expiredOn(8);
  expect(expired.files.map((file) => basename(file.location).slice(19))).toEqual(
    [0, 1, 2, 3].flatMap((version) => [`${version}.crc`, `${version}.json`]),
  );
  expect(await deleteExpiredLog(store, expired)).toEqual(expired.files);
  for (let version = 4; version <= 9; version++)
    expect(await table.paths({ version })).toEqual(grown(version));
  await expect(table.open({ version: 3 })).rejects.toThrow("versions 4 to 9");
  expect(await table.expiredOn(8)).toBeUndefined();
  expect(await deleteExpiredLog(store, expired)).toEqual([]);
});

test("a damaged checkpoint is never relied on, even if it was whole at plan time", async () => {
  const table = await agedTable(9);
  const expired = await table.expiredOn(100);
  truncateSync(table.file(8, "checkpoint.parquet"), 500);
  expect((await table.expiredOn(100)).oldestVersion).toBe(4);
  await deleteExpiredLog(store, expired);
  expect(await table.paths({ version: 8 })).toEqual(grown(8));
});

test("a table can opt out, though not of a truncation that is asked for", async () => {
  const table = await agedTable(5, { "delta.enableExpiredLogCleanup": "false" });
  expect(await table.expiredOn(100)).toBeUndefined();
  expect(
    (await findExpiredLog(store, await table.open(), { now: 0, keepFromVersion: 5 })).oldestVersion,
  ).toBe(4);
});

test("protected history goes all at once or not at all", async () => {
  const table = await agedTable(9, { "delta.requireCheckpointProtectionBeforeVersion": "8" }, [
    "checkpointProtection",
  ]);
  expect(await table.expiredOn(7)).toBeUndefined();
  expect((await table.expiredOn(9)).oldestVersion).toBe(8);
});

test("a v2 table keeps its used and its young sidecars, and gains a classic checkpoint", async () => {
  const table = await agedTable(9, { "delta.checkpointPolicy": "v2" });
  const sidecars = join(table.log, "_sidecars");
  for (const name of readdirSync(sidecars)) utimesSync(join(sidecars, name), 1, 1);
  await store.put(join(sidecars, "young.parquet"), new Uint8Array(1));
  await deleteExpiredLog(store, await table.expiredOn(100));
  expect(readdirSync(sidecars).length).toBe(2);
  expect(table.names(/checkpoint\.parquet/)).toEqual(["00000000000000000008.checkpoint.parquet"]);
  table.drop(/checkpoint\.parquet/);
  expect(await table.paths()).toEqual(grown(9));
});

import { rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeCheckpoint } from "../../src/delta/checkpoint.js";
import { changesInput } from "../../src/operations/inspect/changes.js";
import { metadataOf, store, TestTable } from "../engine/read/support.js";
import { runCli } from "../support/cli.js";

const noon = (day: number) => Date.UTC(2026, 0, day, 12);
const commitFile = (table, version) =>
  join(table.location, `_delta_log/${String(version).padStart(20, "0")}.json`);

/** Version N is made at noon on January N + 1. The feed is on from version 2; the others each add their number. */
async function dailyTable() {
  const table = new TestTable("id int");
  await table.append("SELECT 1 id");
  table.commit({ metaData: metadataOf("id int", { properties: { "delta.enableChangeDataFeed": "true" } }) });
  for (const id of [3, 4, 5]) {
    await table.append(`SELECT ${id} id`);
    if (id === 4) await writeCheckpoint(store, await table.snapshot());
  }
  for (let version = 0; version <= 5; version++) {
    const time = new Date(noon(version + 1));
    utimesSync(commitFile(table, version), time, time);
  }
  return table;
}

async function ids(command: string, table, ...flags: string[]) {
  const { status, stdout, stderr } = await runCli([
    command,
    table.location,
    "--format",
    "csv",
    "--columns",
    "id",
    ...flags,
  ]);
  return status === 0 ? stdout.trim().split("\n").slice(1).sort().join() : stderr;
}

test("read goes to the commit that was current at a time, and names the range when there is none", async () => {
  const table = await dailyTable();
  expect(await ids("read", table, "--timestamp", "2026-01-04T13:00:00+01:00")).toBe("1,3");
  expect(await ids("read", table, "--timestamp", String(noon(4) - 1))).toBe("1");
  expect(await ids("read", table, "--timestamp", "2026-01-01")).toMatch(
    /timestamp-out-of-range.*2026-01-01T12:00:00.000Z \(version 0\).*2026-01-06T12:00:00.000Z \(version 5\)/s,
  );
});

test("changes start where the feed was turned on, or between two times", async () => {
  const table = await dailyTable();
  expect(await ids("changes", table)).toBe("3,4,5");
  expect(await ids("changes", table, "--from-timestamp", "2026-01-05", "--to-timestamp", "2026-01-06")).toBe(
    "4",
  );
  expect(await ids("changes", table, "--from-version", "1")).toContain("change-feed-off");
});

async function versions(table, range) {
  const input = await changesInput(store, table.location, range);
  return [input.fromVersion, input.table.version];
}

test.each([
  [{ fromTimestamp: noon(4), toTimestamp: noon(5) }, [3, 4]],
  [{ fromTimestamp: noon(4) + 1, toTimestamp: noon(6) - 1 }, [4, 4]],
  [{ fromTimestamp: 0, toTimestamp: noon(30) }, [0, 5]],
  [{ toVersion: 3 }, [2, 3]],
])("the range %j is versions %j", async (range, expected) => {
  expect(await versions(await dailyTable(), range)).toEqual(expected);
});

test.each([
  { fromTimestamp: noon(7) },
  { fromVersion: 4, toVersion: 3 },
  { toVersion: 3, toTimestamp: noon(6) },
])("the range %j is refused", async (range) => {
  await expect(versions(await dailyTable(), range)).rejects.toMatchObject({ code: "bad-range" });
});

test("after a clean-up, changes start at the oldest readable version, and an earlier time is refused", async () => {
  const table = await dailyTable();
  for (const version of [0, 1, 2]) rmSync(commitFile(table, version));
  expect(await versions(table, {})).toEqual([4, 5]);
  expect(await versions(table, { fromTimestamp: noon(4) })).toEqual([3, 5]);
  await expect(versions(table, { fromTimestamp: noon(2) })).rejects.toMatchObject({
    code: "history-expired",
    message: expect.stringContaining("2026-01-04T12:00:00.000Z (version 3)"),
  });
});

import { cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writeCheckpoint } from "../../src/delta/checkpoint.js";
import { readHistory } from "../../src/delta/history.js";
import { parseSchema, serializeSchema } from "../../src/delta/schema-json.js";
import { loadSnapshot } from "../../src/delta/snapshot.js";
import { LocalStore } from "../../src/storage/local-store.js";
import { temporaryFolder } from "../support/folders.js";
import { hasPublicData, publicFile, publicTables } from "../support/public-data.js";

const store = new LocalStore();
const expected = hasPublicData ? JSON.parse(readFileSync(publicFile("tables/expected.json"), "utf8")) : {};
const tables = Object.entries(expected).map(([name, facts]) => ({ name, ...facts }));
const readable = tables.filter(({ name, invalid }) => !invalid && name !== "table-with-geo");
// Two kinds are read-only to us, and one table asks for checkpoints without statistics.
const unwritable = /collations|iceb|dat-no_stats/;

describe.skipIf(!hasPublicData)("public tables", () => {
  test.each(readable)("$name opens", async ({ name, version, files, columns }) => {
    const snapshot = await loadSnapshot(store, join(publicTables(), name));
    expect(snapshot.version).toBe(version);
    expect(snapshot.schema.fields.map((field) => field.name)).toEqual(columns);
    expect((await snapshot.files()).length).toBe(files);
    expect(parseSchema(serializeSchema(snapshot.schema))).toEqual(snapshot.schema);
    for await (const entry of readHistory(store, snapshot, { limit: 1 })) expect(entry.version).toBe(version);
  });

  test.each(tables.filter(({ invalid }) => invalid))("$name is refused", async ({ name }) => {
    await expect(loadSnapshot(store, join(publicTables(), name))).rejects.toMatchObject({
      code: expect.stringMatching(/^(invalid-log|log-gap|unsupported-protocol|table-not-found)$/),
    });
  });

  test("a geospatial table is refused by name", async () => {
    await expect(loadSnapshot(store, join(publicTables(), "table-with-geo"))).rejects.toThrow(
      "feature geospatial",
    );
  });

  test.each(readable.filter(({ name, files }) => files < 10_000 && !unwritable.test(name)))(
    "$name is the same from our checkpoint alone",
    async ({ name }) => {
      const location = temporaryFolder();
      const log = join(location, "_delta_log");
      cpSync(join(publicTables(), name, "_delta_log"), log, { recursive: true });
      const before = await loadSnapshot(store, location);
      const identify = (files) =>
        files.map(({ dataChange, stats, ...file }) => ({
          ...file,
          rows: stats && JSON.parse(stats).numRecords,
        }));
      const files = identify(await before.files());
      for (const file of readdirSync(log)) rmSync(join(log, file), { recursive: true });
      await writeCheckpoint(store, before, { now: 0 });

      const after = await loadSnapshot(store, location);
      for (const part of ["version", "protocol", "metadata", "transactions", "domains"])
        expect(after[part]).toEqual(before[part]);
      expect(identify(await after.files())).toEqual(files);
      expect((await after.tombstones()).length).toBe((await before.tombstones()).length);
    },
  );
});

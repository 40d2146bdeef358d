import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { asyncBufferFromFile, parquetMetadataAsync } from "hyparquet";
import { describe, expect, test } from "vitest";
import { append, FEED, merge, newTable, openEngine, remove, update, upsert } from "./tables.js";

const insertAll = [{ action: "insert", set: "all" }];

describe("rows too long to be read 2,048 at a time", () => {
  const LENGTH = 2 ** 17;
  const piece = randomBytes(64).toString("hex");
  const rowsOf = (range: string, mark: string) =>
    `SELECT i::INT AS id, '${mark}' AS mark, {'texts': [i || repeat('${piece}', ${LENGTH / piece.length})]} AS body FROM range(${range}) t(i)`;

  async function seeded() {
    // A slice is a thirty-second of the limit, so these sources take several.
    const engine = await openEngine({ memoryLimit: 2 ** 28 });
    const table = await newTable("id int, mark string, body struct<texts: array<string>>", {
      engine,
      properties: FEED,
    });
    await table.run(append(rowsOf("0, 150", "old")));
    return table;
  }

  /** Runs of rows with one mark, having checked that each row has its own text. */
  async function marks(table) {
    const input = { kind: "table", table: await table.snapshot() };
    const sql = `SELECT mark, min(id) AS first, max(id) AS last, count(*)::INT AS n FROM t
      WHERE body.texts = [id || repeat('${piece}', ${LENGTH / piece.length})] GROUP BY mark ORDER BY first`;
    const relation = await table.engine.open({ input: { kind: "sql", sql, inputs: { t: { input } } } });
    const lines = [];
    for await (const batch of relation.jsonLines()) lines.push(...batch);
    return lines.map((line) => Object.values(JSON.parse(line)));
  }

  test("are merged in slices, each row once, and written in row groups of bounded size", async () => {
    const table = await seeded();
    const source = `${rowsOf("0, 10", "old")} UNION ALL ${rowsOf("50, 250", "new")}`;
    const prepared = await table.prepare(upsert(source));
    expect(prepared.rows).toEqual({ inserted: 100, updated: 100, deleted: 0 });
    expect((await prepared.sample(1)).map(({ after }) => after.id)).toEqual([150, 50]);
    await prepared.commit();
    expect(await marks(table)).toEqual([
      ["old", 0, 49, 50],
      ["new", 50, 249, 200],
    ]);
    const [{ path }] = await table.files();
    const { row_groups } = await parquetMetadataAsync(await asyncBufferFromFile(join(table.location, path)));
    expect(Math.max(...row_groups.map((group) => Number(group.num_rows))) * LENGTH).toBeLessThan(
      2 ** 25 * 0.8,
    );
  });

  test("are inserted, updated and deleted", async () => {
    const table = await seeded();
    await table.run(merge(rowsOf("100, 200", "new"), { whenNotMatched: insertAll }));
    await table.run(update({ mark: "'set'" }, "id < 100"));
    await table.run(remove("id < 20"));
    expect(await marks(table)).toEqual([
      ["set", 20, 99, 80],
      ["old", 100, 149, 50],
      ["new", 150, 199, 50],
    ]);
  });
});

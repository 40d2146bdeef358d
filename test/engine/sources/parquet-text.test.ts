// Parquet text in a column that the table holds in another type, where the job computes with it or orders by it.
import { join } from "node:path";
import { expect, test } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";
import { load, parquet } from "./parquet-support.js";
import { refusal } from "./support.js";

const TABLE = "v:long, size:int";
const derive = { size: "length(v)" };

test("an expression sees the text, with a warning that either type in source.types ends", async () => {
  const root = await parquet({ "a.parquet": "'007' AS v" });
  const { rows, warnings } = await load(root, TABLE, { derive });
  expect(rows.map(({ size }) => Number(size))).toEqual([3]);
  expect(warnings).toMatchObject([
    { code: "text-in-expression", fix: expect.stringContaining("source.types") },
  ]);
  for (const [types, size] of [
    ["v:long", 1],
    ["v:string", 3],
  ]) {
    const settled = await load(root, TABLE, { derive, types });
    expect([Number(settled.rows[0].size), settled.warnings]).toEqual([size, []]);
  }
});

test("text that only the rules for CSV can parse is refused with its file, and loads as the fix says", async () => {
  const root = await parquet({ "a.parquet": "'7' AS v", "b.parquet": "'1,234,567' AS v" });
  expect(await refusal(load(root, TABLE, { derive }))).toMatchObject({
    code: "value-does-not-fit",
    message: expect.stringMatching(/Column v in .*b\.parquet holds .1,234,567/),
    fix: expect.stringContaining("give v the type long in source.types"),
  });
  expect((await load(root, TABLE, { derive, types: "v:long" })).values.map(Number)).toEqual([7, 1234567]);
});

test.each([
  ["merge", {}, {}],
  ["scd2", { input: "changes" }, { valid_from: "timestamp", valid_to: "timestamp" }],
  ["scd3", { previous: { v: "was" } }, { was: "long" }],
])("%s.sequenceBy orders text as the table's number", async (mode, settings, types) => {
  const root = await parquet({
    "a.parquet": "1 AS id, unnest(['9', '10']) AS v",
    "b.parquet": "1 AS id, '8' AS v",
  });
  const project = localProject();
  for (const file of ["a.parquet", "b.parquet"]) {
    const keys = {
      mode,
      [mode]: { keys: ["id"], sequenceBy: ["v"], ...settings },
      source: { path: join(root, file) },
    };
    await project
      .declare(
        table("t", { columns: columns({ id: "long", v: "long", ...types }) }),
        job("load", { target: "t", ...keys }),
      )
      .settle({ asOf: 0 });
    expect((await project.rows("t")).map(({ v }) => v)).toEqual([10]);
  }
});

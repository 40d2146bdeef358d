// Refusals of conversions, of wide sources and for want of scratch space, each with the edit that its fix asks for.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { parquet } from "../engine/sources/parquet-support.js";
import { temporaryFolder } from "../support/folders.js";
import { columns, job, localProject, table } from "../support/project.js";

describe("a folder that cannot be converted", () => {
  async function withFolder(files: Record<string, string>) {
    const project = localProject();
    cpSync(await parquet(files), project.location("t"), { recursive: true });
    return project;
  }
  const converted = (keys = {}) =>
    table("t", { from: { parquet: true }, undeclaredColumns: "keep", ...keys });
  const day = (type: string) => ({ columns: columns({ day: type }) });
  const BY_DAY = { "day=x/a.parquet": "1 AS v" };

  test.each([
    ["partition-type-needed", "Declare each", {}, day("string")],
    ["invalid-partition-value", "a type that all its folders fit", day("date"), day("string")],
    ["invalid-partitioning", "such as string", day("array<int>"), day("string")],
  ])("for %s converts after: %s", async (code, phrase, before, after) => {
    const project = await withFolder(BY_DAY);
    expect((await project.declare(converted(before)).expectRefused(code, "t")).fix).toContain(phrase);
    await project.declare(converted(after)).settle();
    expect(await project.rows("t")).toEqual([{ v: 1, day: "x" }]);
  });

  test("for no-parquet-files converts once its location is set", async () => {
    const project = await withFolder({ "a.parquet": "1 AS v" });
    const { fix } = await project
      .declare(converted({ location: "./other" }))
      .expectRefused("no-parquet-files", "t");
    expect(fix).toContain("location");
    await project.declare(converted({ location: "./lake/t" })).settle();
    expect(await project.rows("t")).toEqual([{ v: 1 }]);
  });

  test.each([
    ["unsupported-type", { "a.parquet": "TIME '01:02:03' AS v" }, ["01:02:03"]],
    [
      "unsupported-type",
      { "a.parquet": "TIMESTAMP_NS '2026-01-01 10:00:00' AS v" },
      ["2026-01-01T10:00:00.000000"],
    ],
    ["conflicting-schemas", { "a.parquet": "1::INT AS v", "b.parquet": "2.5::DOUBLE AS v" }, [1, 2.5]],
  ])("for %s loads with a job (%j)", async (code, files, values) => {
    const project = await withFolder(files);
    expect((await project.declare(converted()).expectRefused(code, "t")).fix).toContain("with a job");
    await project
      .declare(table("copy"), job("load", { target: "copy", mode: "append", source: { path: "lake/t" } }))
      .settle();
    expect((await project.rows("copy")).map(({ v }) => v)).toEqual(values);
  });
});

test("a JSON column with too many keys loads as a variant", async () => {
  const keys = Object.fromEntries(Array.from({ length: 10_001 }, (_, index) => [`k${index}`, index]));
  const project = localProject().write({ "a.json": JSON.stringify({ v: keys }) });
  const load = job("load", { target: "t", mode: "append", source: { path: "a.json" } });
  const { fix } = await project.declare(table("t"), load).expectRefused("too-many-columns", "t");
  expect(fix).toContain("a variant");
  await project.declare(table("t", { columns: columns({ v: "variant" }) }), load).settle();
  expect(await project.rows("t")).toEqual([{ v: keys }]);
});

test("without a scratch folder, a job runs once TMPDIR is one that can be written to", async () => {
  const project = localProject().declare(
    table("t", { columns: columns({ v: "long" }) }),
    job("load", { target: "t", mode: "overwrite", source: { rows: [{ v: 1 }] } }),
  );
  const folder = temporaryFolder();
  vi.stubEnv("TMPDIR", join(folder, "absent"));
  expect((await project.expectRefused("no-scratch-space", "t")).fix).toContain("Set TMPDIR");
  vi.stubEnv("TMPDIR", folder);
  await project.settle();
  expect(await project.rows("t")).toEqual([{ v: 1 }]);
});

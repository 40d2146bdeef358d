import { describe, expect, test } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";

const STRUCT = "struct<y:long,z:long,inner:struct<a:long,b:map<string,long>>>";
const whole = (y: number) => ({ y, z: 2, inner: { a: 3, b: { k: 4 } } });
const partial = (y: number) => ({ y, inner: { a: 3 } });
const filled = (y: number) => ({ y, z: null, inner: { a: 3, b: null } });

function projectWith(mode: string, types: Record<string, string>, settings: object, keys: object = {}) {
  return localProject().declare(
    table("dim", { columns: columns({ id: "long", tier: "string", s: STRUCT, ...types }) }),
    job("load", {
      target: "dim",
      mode,
      source: { path: "batch.jsonl" },
      [mode]: { keys: ["id"], effectiveAt: "at", ...settings },
      ...keys,
    }),
  );
}

const batch = (at: number, ...rows: [id: number, tier: string, s: object | null][]) => ({
  "batch.jsonl": rows.map(([id, tier, s]) => `${JSON.stringify({ id, tier, s, at })}\n`).join(""),
});

describe("a nested field that the source lacks", () => {
  const scd2 = (settings: object = {}, keys: object = {}) =>
    projectWith("scd2", { valid_from: "long", valid_to: "long" }, { input: "changes", ...settings }, keys);

  test("is no change to scd2, and stays in the version that a change ends", async () => {
    const project = scd2();
    await project.write(batch(1, [1, "a", whole(1)], [2, "a", whole(1)])).settle();
    await project.write(batch(2, [1, "a", partial(1)], [2, "a", partial(8)])).settle();
    expect(await project.rows("dim")).toEqual([
      { id: 1, tier: "a", s: whole(1), valid_from: 1, valid_to: null },
      { id: 2, tier: "a", s: whole(1), valid_from: 1, valid_to: 2 },
      { id: 2, tier: "a", s: filled(8), valid_from: 2, valid_to: null },
    ]);
  });

  test("stays in a version that scd2 updates in place, unless the struct is null", async () => {
    const project = scd2({ track: ["tier"] });
    await project.write(batch(1, [1, "a", whole(1)], [2, "a", whole(1)])).settle();
    await project.write(batch(2, [1, "a", partial(8)], [2, "a", null])).settle();
    expect((await project.rows("dim")).map(({ s }) => s)).toEqual([whole(8), null]);
  });

  test("stays under scd3, and moves to the previous value only with a real change", async () => {
    const project = projectWith("scd3", { was: STRUCT }, { previous: { s: "was" } });
    await project.write(batch(1, [1, "a", whole(1)], [2, "a", whole(1)], [3, "a", whole(1)])).settle();
    await project
      .write(batch(2, [1, "b", partial(1)], [2, "a", partial(8)], [3, "a", null], [4, "a", partial(1)]))
      .settle();
    expect(await project.rows("dim")).toEqual([
      { id: 1, tier: "b", s: whole(1), was: null },
      { id: 2, tier: "a", s: whole(8), was: whole(1) },
      { id: 3, tier: "a", s: null, was: whole(1) },
      { id: 4, tier: "a", s: filled(1), was: null },
    ]);
  });

  test("is refused under missingColumns: error", async () => {
    const project = scd2({}, { missingColumns: "error" }).write(batch(1, [1, "a", partial(1)]));
    const { message } = await project.expectRefused("missing-columns", "dim");
    expect(message).toContain("s.z");
  });
});

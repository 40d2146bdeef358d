// Each refusal of a write or merge whose fix names a key, with the edit that the fix asks for.
import { expect, test } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";

const PLAIN = { id: "long", n: "long" };
const DATED = { id: "long", n: "long", since: "date", until: "date" };
const TWICE = [
  { id: 1, n: 1 },
  { id: 1, n: 2 },
];
const byId = { keys: ["id"] };
const scd2 = { keys: ["id"], input: "changes", validFrom: "since", validTo: "until" };
const dated = { ...scd2, effectiveAt: "day" };

/**
 * `job` is refused with `code`. Each entry of `advice` is a phrase of the fix, the keys that follow it, and the
 * values of `n` that the table then holds. Keys are merged one level down, and `table` goes to the table.
 */
const CASES = [
  {
    code: "duplicate-key",
    rows: TWICE,
    job: { mode: "merge", merge: byId },
    advice: [
      ["merge.sequenceBy", { merge: { sequenceBy: ["n"] } }, [2]],
      ["add a column to the keys", { merge: { keys: ["id", "n"] } }, [1, 2]],
    ],
  },
  {
    code: "duplicate-key",
    rows: TWICE,
    job: { mode: "sync", sync: byId },
    advice: [["add a column to the keys", { sync: { keys: ["id", "n"] } }, [1, 2]]],
  },
  {
    code: "duplicate-key",
    rows: TWICE,
    job: { mode: "merge", merge: { ...byId, sequenceBy: ["id"] } },
    advice: [["merge.sequenceBy", { merge: { sequenceBy: ["id", "n"] } }, [2]]],
  },
  {
    code: "duplicate-key",
    columns: DATED,
    rows: TWICE,
    job: { mode: "scd2", scd2 },
    advice: [
      ["scd2.sequenceBy", { scd2: { sequenceBy: ["n"] } }, [2]],
      ["scd2.effectiveAt", { scd2: { effectiveAt: "date_add(DATE '2026-01-01', CAST(n AS INT))" } }, [1, 2]],
    ],
  },
  {
    code: "multiple-matches",
    seed: [{ id: 1, n: 0 }],
    rows: TWICE,
    job: { mode: "merge", merge: { condition: "target.id = source.id", whenMatched: [{ update: "all" }] } },
    advice: [
      [
        "With merge.keys, merge.sequenceBy",
        { merge: { condition: undefined, ...byId, sequenceBy: ["n"] } },
        [2],
      ],
    ],
  },
  {
    code: "unordered-rows",
    rows: [{ id: 1, n: 1 }, { id: 2 }],
    job: { mode: "merge", merge: { ...byId, sequenceBy: ["n"] } },
    advice: [["source.where", { source: { where: "n IS NOT NULL" } }, [1]]],
  },
  {
    code: "unordered-rows",
    columns: DATED,
    rows: [
      { id: 1, n: 1, day: "2026-01-01" },
      { id: 2, n: 2 },
    ],
    job: { mode: "scd2", scd2: dated },
    advice: [["source.where", { source: { where: "day IS NOT NULL" } }, [1]]],
  },
  {
    code: "late-rows",
    columns: DATED,
    seed: [{ id: 1, n: 5, since: "2026-02-01" }],
    rows: [{ id: 1, n: 1, day: "2026-01-01" }],
    job: { mode: "scd2", scd2: dated },
    advice: [
      ["scd2.lateRows to splice", { scd2: { lateRows: "splice" } }, [1, 5]],
      ["to ignore", { scd2: { lateRows: "ignore" } }, [5]],
    ],
  },
  {
    code: "broken-history",
    columns: { ...DATED, live: "boolean" },
    seed: [{ id: 1, n: 5, since: "2026-01-01", until: "9999-12-31", live: true }],
    rows: [{ id: 1, n: 6, day: "2026-02-01" }],
    job: { mode: "scd2", scd2: { ...dated, currentFlag: "live" } },
    advice: [["scd2.openEnd", { scd2: { openEnd: "9999-12-31" } }, [5, 6]]],
  },
  {
    code: "extra-columns",
    rows: [{ id: 1, n: 1, comment: "x" }],
    job: { mode: "overwrite" },
    advice: [
      ["mergeSchema: true", { mergeSchema: true }, [1]],
      ["extraColumns: ignore", { extraColumns: "ignore" }, [1]],
    ],
  },
  {
    code: "extra-columns",
    rows: [{ amount: 1 }],
    job: { mode: "overwrite" },
    advice: [
      ["source.derive", { source: { derive: { n: "amount" } } }, [1]],
      ["mergeSchema: true", { mergeSchema: true }, [null]],
    ],
  },
  {
    code: "extra-columns",
    columns: DATED,
    rows: [{ id: 1, n: 1, comment: "x" }],
    job: { mode: "scd2", scd2 },
    advice: [["extraColumns: ignore", { extraColumns: "ignore" }, [1]]],
  },
  ...[
    { columns: PLAIN, keys: { mode: "overwrite" } },
    { columns: DATED, keys: { mode: "scd2", scd2 } },
  ].map(({ columns, keys }) => ({
    code: "missing-columns",
    columns,
    rows: [{ id: 1 }],
    job: { ...keys, missingColumns: "error" },
    advice: [
      ["source.derive", { source: { derive: { n: "id + 1" } } }, [2]],
      ["missingColumns: fill", { missingColumns: "fill" }, [null]],
    ],
  })),
  {
    code: "missing-columns",
    rows: [{ amount: 1 }],
    job: { mode: "overwrite", extraColumns: "ignore" },
    advice: [["source.derive", { source: { derive: { n: "amount" } } }, [1]]],
  },
  {
    code: "outside-prune",
    rows: TWICE,
    job: { mode: "merge", merge: { keys: ["n"], prune: "n < 2" } },
    advice: [
      ["source.where", { source: { where: "n < 2" } }, [1]],
      ["widen prune", { merge: { prune: "n < 3" } }, [1, 2]],
    ],
  },
  {
    code: "outside-replace-where",
    rows: TWICE,
    job: { mode: "overwrite", replaceWhere: "n < 2" },
    advice: [
      ["source.where", { source: { where: "n < 2" } }, [1]],
      ["widen replaceWhere", { replaceWhere: "n < 3" }, [1, 2]],
    ],
  },
  {
    code: "append-only",
    table: { properties: { "delta.appendOnly": "true" } },
    seed: [{ id: 1, n: 0 }],
    rows: [{ id: 1, n: 1 }],
    job: { mode: "merge", merge: byId },
    advice: [["delta.appendOnly to false", { table: { properties: { "delta.appendOnly": "false" } } }, [1]]],
  },
];

const merged = (keys, edit) =>
  Object.fromEntries(
    Object.entries({ ...keys, ...edit }).map(([key, value]) => [
      key,
      typeof value === "object" ? { ...keys[key], ...value } : value,
    ]),
  );

test.each(CASES)("following the fix of $code in mode $job.mode gets the rows in", async (each) => {
  const declare = (project, keys, { table: edit = {}, ...rest } = {}) =>
    project.declare(
      table("t", merged({ ...each.table }, edit)),
      job("load", merged({ target: "t", ...keys }, rest)),
    );
  const refused = localProject();
  const seed = job("seed", { target: "t", mode: "overwrite", source: { rows: each.seed } });
  const definition = table("t", { columns: columns(each.columns ?? PLAIN), ...each.table });
  expect((await refused.declare(definition, ...(each.seed ? [seed] : [])).apply()).ok).toBe(true);

  const keys = { ...each.job, source: { rows: each.rows } };
  const { fix } = await declare(refused, keys).expectRefused(each.code, "t");
  for (const [phrase, edit, values] of each.advice) {
    expect(fix).toContain(phrase);
    const project = declare(refused.copy(), keys, edit);
    expect((await project.apply()).diagnostics.filter(({ severity }) => severity === "error")).toEqual([]);
    expect((await project.rows("t")).map(({ n }) => n)).toEqual(values);
  }
});

test("a CSV file none of whose columns is in the table is told about header: false", async () => {
  const load = (options) =>
    job("load", { target: "t", mode: "overwrite", source: { path: "a.csv", options } });
  const names = table("t", { columns: columns({ city: "string", land: "string" }) });
  const project = localProject().write({ "a.csv": "Oslo,Norway\nLima,Peru\n" });
  const { fix } = await project.declare(names, load({ header: true })).expectRefused("extra-columns", "t");
  expect(fix).toContain("source.options.header: false");
  await project.declare(names, load({ header: false })).settle();
  expect(await project.rows("t")).toHaveLength(2);
});

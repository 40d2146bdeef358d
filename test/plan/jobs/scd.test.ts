import { describe, expect, test } from "vitest";
import { DAY } from "../../../src/core/duration.js";
import { columns, job, localProject, table } from "../../support/project.js";

const dimension = (types = {}, keys = {}) =>
  table("dim", {
    columns: columns({ id: "long", tier: "string", valid_from: "date", valid_to: "date", ...types }),
    ...keys,
  });
const scd2 = (settings, keys = {}) =>
  job("load", {
    target: "dim",
    mode: "scd2",
    source: { path: "data" },
    scd2: { keys: ["id"], input: "changes", ...settings },
    ...keys,
  });

/** Rows as text, with the days of March 2026 as bare numbers. */
const history = async (project) =>
  (await project.rows("dim"))
    .map((row) => Object.values(row).map(String).join(" ").replaceAll("2026-03-0", ""))
    .sort();
const csv = (header: string, ...lines: string[]) =>
  `${header}\n${lines.map((line) => `${line.replaceAll("@", "2026-03-0")}\n`).join("")}`;
const march = (day: number) => Date.UTC(2026, 2, 1) + (day - 1) * DAY;
const NOTHING = { inserted: 0, updated: 0, deleted: 0 };

async function load(project, text: string, options = {}) {
  const steps = await project.write({ "data/batch.csv": text }).settle(options);
  return steps.at(-1)?.rows;
}

describe("scd2 from changes", () => {
  const dated = (settings = {}, types = {}) =>
    localProject().declare(dimension(types), scd2({ effectiveAt: "at", ...settings }));
  const changes = (...lines) => csv("id,tier,at", ...lines);

  test("several changes to a key in one batch, with flags; a replay changes nothing", async () => {
    const project = dated(
      { currentFlag: "is_current", firstFlag: "is_first" },
      { is_current: "boolean", is_first: "integer" },
    );
    await load(project, changes("1,b,@3", "1,a,@1", "1,a,@2", "1,a,@2"));
    expect(await load(project, changes("1,c,@5", "1,a,@4", "2,a,@4"))).toEqual({
      inserted: 3,
      updated: 1,
      deleted: 0,
    });
    expect(await load(project, changes("1,a,@1", "1,b,@3", "1,c,@5"))).toEqual(NOTHING);
    expect(await history(project)).toEqual([
      "1 a 1 3 false 1",
      "1 a 4 5 false 0",
      "1 b 3 4 false 0",
      "1 c 5 null true 0",
      "2 a 4 null true 1",
    ]);
  });

  test("I3: a change to null is a change, once; null and composite keys are keys", async () => {
    const project = dated({ keys: ["id", "shop"] }, { shop: "string" });
    await load(project, csv("id,shop,tier,at", "1,,gold,@1", "1,x,gold,@1"));
    await load(project, csv("id,shop,tier,at", "1,,,@2"));
    expect(await load(project, csv("id,shop,tier,at", "1,,,@3"))).toEqual(NOTHING);
    expect(await history(project)).toEqual(["1 gold 1 2 null", "1 gold 1 null x", "1 null 2 null null"]);
  });

  test("deletes and re-appearance; sequenceBy orders changes that share a time", async () => {
    const project = dated({ deleteIf: "op = 'D'", sequenceBy: ["lsn"] }, { lsn: "long" });
    const header = "id,tier,at,op,lsn";
    await load(project, csv(header, "1,b,@1,U,2", "1,a,@1,I,1", "1,,@2,D,3", "9,,@2,D,4"));
    await load(project, csv(header, "1,b,@4,I,5"));
    await load(project, csv(header, "1,c,@4,U,6"));
    expect(await load(project, csv(header, "1,b,@4,I,5", "1,a,@1,I,1"))).toEqual(NOTHING);
    expect(await history(project)).toEqual(["1 b 1 2 2", "1 c 4 null 6"]);
  });

  test("untracked columns change in place, and metadata alone changes nothing", async () => {
    const source = { path: "data", metadata: { loadedAt: "loaded" } };
    const types = { note: "string", at: "date", loaded: "timestamp" };
    const project = localProject().declare(
      dimension(types),
      scd2({ effectiveAt: "at", trackExcept: ["note"] }, { source }),
    );
    await load(project, csv("id,tier,at,note", "1,a,@1,x"), { asOf: march(1) });
    expect(await load(project, csv("id,tier,at,note", "1,a,@3,z"), { asOf: march(3) })).toEqual({
      ...NOTHING,
      updated: 1,
    });
    expect(await load(project, csv("id,tier,at,note", "1,a,@2,y", "1,a,@3,z"), { asOf: march(4) })).toEqual(
      NOTHING,
    );
    expect(await history(project)).toEqual(["1 a 1 null z 3 3T00:00:00.000000Z"]);
  });

  test.each([
    ["error", undefined],
    ["ignore", ["1 a 1 4", "1 c 4 null", "2 a 2 null"]],
    ["splice", ["1 a 1 2", "1 a 3 4", "1 b 2 3", "1 c 4 null", "2 a 2 null"]],
  ])("lateRows: %s", async (lateRows, expected) => {
    const project = dated({ lateRows });
    await load(project, changes("1,a,@1", "1,a,@3", "1,c,@4"));
    project.write({ "data/batch.csv": changes("1,b,@2", "2,a,@2") });
    if (!expected)
      expect((await project.expectRefused("late-rows", "dim")).message).toContain(
        "id = 1 changes at '2026-03-02'",
      );
    else {
      await project.settle();
      expect(await history(project)).toEqual(expected);
    }
  });

  test("a spliced row that moves a version's start keeps its surrogate key", async () => {
    const keyed = dimension();
    keyed.columns.push({ name: "sk", type: "long", identity: { generated: "always" } });
    const project = localProject().declare(keyed, scd2({ effectiveAt: "at", lateRows: "splice" }));
    await load(project, changes("1,a,@3"));
    await load(project, changes("1,a,@1"));
    expect(await history(project)).toEqual(["1 a 1 null 1"]);
  });

  test.each([
    ["duplicate-key", ["1,a,@1", "1,b,@1"]],
    ["unordered-rows", ["1,a,", "2,a,@1"]],
  ])("%s is refused, naming the key", async (code, lines) => {
    const project = dated().write({ "data/batch.csv": changes(...lines) });
    expect((await project.expectRefused(code, "dim")).message).toContain("id = 1");
  });

  test("a map whose entries come in another order is no change", async () => {
    const project = dated({}, { tags: "struct<all:array<map<string,int>>>" });
    const row = (tags, at) => `${JSON.stringify({ id: 1, tags: { all: [tags] }, at })}\n`;
    await project
      .write({ "data/a.jsonl": row({ b: 2, a: 1 }, "2026-03-01") + row({ a: 1, b: 2 }, "2026-03-02") })
      .settle();
    expect(await project.rows("dim")).toMatchObject([{ tags: { all: [{ a: 1, b: 2 }] }, valid_to: null }]);
  });

  test("a file with no header holds no changes", async () => {
    expect(await load(localProject().declare(dimension(), scd2({})), "")).toEqual(NOTHING);
  });

  test("a time without a zone is kept as written, whatever options.timeZone says", async () => {
    const source = { path: "data", options: { timeZone: "Asia/Tokyo" } };
    const times = { valid_from: "timestamp_ntz", valid_to: "timestamp_ntz" };
    const project = localProject().declare(dimension(times), scd2({ effectiveAt: "at" }, { source }));
    await load(project, changes("1,a,@1 10:00:00"));
    expect(await history(project)).toEqual(["1 a 1T10:00:00.000000 null"]);
  });

  test("a history that someone else has broken is refused", async () => {
    const project = dated();
    await load(project, changes("1,a,@1", "1,b,@2"));
    const reopen = job("a-reopen", { target: "dim", mode: "update", update: { set: { valid_to: "NULL" } } });
    await project.declare(dimension(), reopen, scd2({ effectiveAt: "at" })).settle();
    await project.write({ "data/batch.csv": changes("1,c,@3") }).expectRefused("broken-history", "dim");
  });

  test("C3: two jobs that bring one change at once leave one current row", async () => {
    // The job with the earlier clock may lose the race, and its row is then late.
    const either = scd2({ lateRows: "ignore" });
    const documents = [dimension({}, { partitionBy: ["valid_from"] }), either, { ...either, name: "other" }];
    const project = localProject().declare(documents[0]);
    await project.settle();
    project.declare(...documents).write({ "data/batch.csv": "id,tier\n1,a\n" });
    const plans = [
      await project.prepare({ targets: ["load"], asOf: march(1) }),
      await project.prepare({ targets: ["other"], asOf: march(2) }),
    ];
    expect(await Promise.all(plans.map((plan) => project.finish(plan)))).toMatchObject([
      { ok: true },
      { ok: true },
    ]);
    expect(await history(project)).toEqual([expect.stringMatching(/^1 a [12] null$/)]);
  });
});

describe("scd2 from snapshots", () => {
  const snapshots = (settings = {}, keys = {}, types = {}) =>
    localProject().declare(dimension(types), scd2({ input: "snapshot", ...settings }, keys));
  const snapshot = (...lines) => csv("id,tier", ...lines);

  test("I1, I2: an absent key is closed once, and comes back as a new version", async () => {
    const project = snapshots({ openEnd: "9999-12-31" });
    await load(project, snapshot("1,a", "2,a"), { asOf: march(1) });
    for (const day of [2, 3, 4]) await load(project, snapshot("2,a"), { asOf: march(day), rerun: ["load"] });
    await load(project, snapshot("1,a", "2,a"), { asOf: march(5) });
    expect(await history(project)).toEqual(["1 a 1 2", "1 a 5 9999-12-31", "2 a 1 9999-12-31"]);
  });

  test("I4: files are applied one by one in name order, and each end is the next start exactly", async () => {
    const project = snapshots({}, { incremental: true }, { valid_from: "timestamp", valid_to: "timestamp" });
    project.write({
      "data/2.csv": snapshot("1,b"),
      "data/1.csv": snapshot("1,a"),
      "data/3.csv": snapshot("1,c"),
    });
    expect((await project.settle())[1].rows).toEqual({ inserted: 3, updated: 2, deleted: 0 });
    const [a, b, c] = await project.rows("dim");
    expect([a.valid_to, b.valid_to, c.valid_to]).toEqual([b.valid_from, c.valid_from, null]);
    expect(new Set([a, b, c].map((row) => row.valid_from)).size).toBe(3);
  });

  test("I5: a key twice in the very first snapshot is refused", async () => {
    await snapshots()
      .write({ "data/batch.csv": snapshot("1,a", "1,b") })
      .expectRefused("duplicate-key", "dim");
  });

  test("an empty snapshot closes nothing without the flag", async () => {
    const project = snapshots();
    await load(project, snapshot("1,a"), { asOf: march(1) });
    await project
      .write({ "data/batch.csv": snapshot() })
      .expectRefused("empties-table", "dim", { preview: false });
  });

  test("where rows are dated one by one, the clock dates their leaving and coming back", async () => {
    const project = snapshots({ effectiveAt: "at" });
    const rows = ["1,a,@2", "2,a,@1", "3,a,@2"];
    await load(project, csv("id,tier,at", ...rows), { asOf: march(3) });
    await load(project, csv("id,tier,at", "2,a,@1", "3,b,@3"), { asOf: march(4) });
    await load(project, csv("id,tier,at", "1,a,@2", "2,a,@1", "3,b,@3"), { asOf: march(6) });
    expect(await history(project)).toEqual(["1 a 2 4", "1 a 6 null", "2 a 1 null", "3 a 2 3", "3 b 3 null"]);
  });

  test("a table without columns gets the mode's own", async () => {
    const project = localProject().declare(
      table("dim"),
      scd2({ input: "snapshot", currentFlag: "is_current" }),
    );
    await load(project, snapshot("1,a"), { asOf: march(1) });
    expect(await history(project)).toEqual(["1 a 1T00:00:00.000000Z null true"]);
  });
});

describe("scd3", () => {
  const people = table("dim", {
    columns: columns({ id: "long", zip: "string", old_zip: "string", moved: "date", name: "string" }),
  });
  const scd3 = (settings) =>
    job("load", {
      target: "dim",
      mode: "scd3",
      source: { path: "data" },
      scd3: { keys: ["id"], previous: { zip: "old_zip" }, changedAt: "moved", ...settings },
    });

  test("keeps the value before the last change, also within a batch, and ignores replays", async () => {
    const project = localProject().declare(people, scd3({ effectiveAt: "at" }));
    const rows = (...lines) => csv("id,zip,name,at", ...lines);
    await load(project, rows("1,007,x,@1", "2,a,y,@1", "2,b,y,@2", "2,,y,@3", "2,,z,@4"));
    expect(await history(project)).toEqual(["1 007 null null x", "2 null b 3 z"]);
    await load(project, rows("1,008,x,@5"));
    await load(project, rows("1,008,w,@6"));
    expect(await load(project, rows("1,007,x,@1", "1,008,x,@5"))).toEqual(NOTHING);
    expect(await history(project)).toEqual(["1 008 007 5 w", "2 null b 3 z"]);
  });

  const dated = (types) =>
    localProject().declare(
      table("dim", {
        columns: columns({ id: "long", zip: "string", old: "string", since: "date", ...types }),
      }),
      job("load", {
        target: "dim",
        mode: "scd3",
        source: { path: "data" },
        scd3: { keys: ["id"], previous: { zip: "old" }, changedAt: "since", effectiveAt: "at" },
      }),
    );

  test("a row older than the table's own effectiveAt column is passed over, also before the first change", async () => {
    const project = dated({ at: "date" });
    await load(project, csv("id,zip,at", "1,b,@5"));
    expect(await load(project, csv("id,zip,at", "1,a,@2"))).toEqual(NOTHING);
  });

  test("a second change that bears the time of the first is not lost", async () => {
    const project = dated({});
    await load(project, csv("id,zip,at", "1,a,@1", "1,b,@2"));
    await load(project, csv("id,zip,at", "1,c,@2"));
    expect(await history(project)).toEqual(["1 c b 2"]);
  });

  test("the clock dates a change that the source does not, and a replay leaves that date", async () => {
    const project = localProject().declare(people, scd3({ sequenceBy: ["n"] }));
    await load(project, csv("id,zip,n", "1,b,2", "1,a,1"), { asOf: march(1) });
    expect(await load(project, csv("id,zip,n", "1,a,1", "1,b,2"), { asOf: march(2) })).toEqual(NOTHING);
    expect(await history(project)).toEqual(["1 b a 1 null"]);
  });
});

describe("merge.sequenceBy", () => {
  const latest = table("dim", {
    columns: columns({ id: "long", tier: "string", major: "long", minor: "long" }),
  });
  const merge = job("load", {
    target: "dim",
    mode: "merge",
    source: { path: "data" },
    merge: { keys: ["id"], sequenceBy: ["major", "minor"] },
  });
  const rows = (...lines) => csv("id,tier,major,minor", ...lines);

  test("M1: the newest row of a key wins, and an older one never replaces it", async () => {
    const project = localProject().declare(latest, merge);
    await load(project, rows("1,a,1,9", "1,b,2,1", "1,b,2,1", "2,a,1,1"));
    expect(await load(project, rows("1,c,2,0", "2,c,1,2"))).toEqual({ ...NOTHING, updated: 1 });
    expect(await history(project)).toEqual(["1 b 2 1", "2 c 1 2"]);
  });

  test.each([
    ["duplicate-key", ["1,a,1,1", "1,b,1,1"]],
    ["unordered-rows", ["1,a,1,1", "1,b,,1"]],
  ])("%s is refused, naming the key", async (code, lines) => {
    const project = localProject()
      .declare(latest, merge)
      .write({ "data/batch.csv": rows(...lines) });
    expect((await project.expectRefused(code, "dim")).message).toContain("id = 1");
  });
});

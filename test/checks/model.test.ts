// The checks against a plain model: a job commits exactly when the rows that it would leave pass them all.
import fc from "fast-check";
import { expect, test } from "vitest";
import { overtaken } from "../apply/overtaken.js";
import { FaultyStore } from "../support/faulty-store.js";
import { temporaryFolder } from "../support/folders.js";
import { errorsOf, localProject, sorted } from "../support/project.js";
import { seededSlice, sweepSize } from "../support/sweep.js";
import { append, errorCodes, job, order, orders, UNIQUE } from "./support.js";

const MOST_ROWS = 7;
const CHECKS = {
  one: { unique: ["id"] },
  sane: { expect: "amount < 9", tolerate: 1 },
  few: { rowCount: { max: MOST_ROWS } },
  known: { references: { columns: ["customer"], table: "orders", to: ["id"] } },
};

function failedChecks(rows) {
  const ids = rows.map(({ id }) => id).filter((id) => id !== null);
  const fails = {
    few: rows.length > MOST_ROWS,
    known: rows.some(({ customer }) => customer !== null && !ids.includes(customer)),
    one: new Set(ids).size < ids.length,
    sane: rows.filter(({ amount }) => amount >= 9).length > 1,
  };
  return Object.keys(fails).filter((name) => fails[name]);
}

const id = fc.nat(11);
const rarely = (arbitrary) => fc.oneof({ weight: 3, arbitrary: fc.constant(null) }, arbitrary);
const row = fc.record({ id, customer: rarely(id), amount: fc.nat(9) }, { noNullPrototype: true });
const batch = fc.uniqueArray(row, { minLength: 1, maxLength: 3, selector: (one) => one.id });

/** A job's keys, and what it makes of the table's rows. */
const action = fc.oneof(
  {
    weight: 3,
    arbitrary: batch.map((rows) => [{ mode: "append", source: { rows } }, (old) => [...old, ...rows]]),
  },
  batch.map((rows) => [{ mode: "overwrite", source: { rows } }, () => rows]),
  batch.map((rows) => [
    { mode: "merge", merge: { keys: ["id"] }, source: { rows } },
    (old) => [...old.filter((one) => !rows.some((other) => other.id === one.id)), ...rows],
  ]),
  id.map((least) => [
    { mode: "delete", delete: { where: `id >= ${least}` } },
    (old) => old.filter((one) => one.id < least),
  ]),
  fc
    .tuple(id, id)
    .map(([least, to]) => [
      { mode: "update", update: { where: `id >= ${least}`, set: { id: String(to) } } },
      (old) => old.map((one) => (one.id >= least ? { ...one, id: to } : one)),
    ]),
);

const LAYOUTS = [
  {},
  { properties: { "delta.enableDeletionVectors": true, "delta.columnMapping.mode": "name" } },
  { partitionBy: ["id"] },
  { properties: { "delta.dataSkippingNumIndexedCols": 0 } },
];

test.each(LAYOUTS)("a job commits exactly when the model's rows pass: %j", async (layout) => {
  const project = localProject();
  const declared = orders(CHECKS, layout);
  await project.declare(declared).settle();
  const numRuns = sweepSize({ slice: 10, full: 250 });
  const actions = fc.sample(fc.tuple(action, fc.boolean()), { seed: 16 + LAYOUTS.indexOf(layout), numRuns });
  const verdicts = new Set();
  let rows = [];
  for (const [index, [[keys, run], preview]] of actions.entries()) {
    const failed = failedChecks(run(rows));
    const where = JSON.stringify({ rows, keys, preview });
    const report = await project
      .declare(declared, job(`job-${index}`, { target: "orders", ...keys }))
      .apply({ preview });
    const found = (report.checks ?? []).filter(({ passed }) => !passed).map(({ name }) => name);
    expect({ found: found.sort(), ok: report.ok }, where).toEqual({ found: failed, ok: failed.length === 0 });
    if (report.ok) rows = run(rows);
    expect(await project.rows("orders"), where).toEqual(sorted(rows));
    verdicts.add(report.ok);
  }
  expect(verdicts.size).toBe(2);
});

test.each([
  ["append", true],
  ["append", false],
  ["merge", false],
])(
  "of two applies that race to insert one key by %s, exactly one does (preview: %s)",
  async (mode, preview) => {
    // Under this level a blind append conflicts with nothing, and the partitions keep a merge from seeing it.
    const declared = orders(UNIQUE, {
      partitionBy: ["customer"],
      properties: { "delta.isolationLevel": "WriteSerializable" },
    });
    const keys = mode === "merge" ? { mode, merge: { keys: ["customer", "id"] } } : {};
    const arrange = async () => {
      const lake = { root: temporaryFolder() };
      const rival = localProject(lake);
      await rival.declare(declared).apply();
      rival.declare(declared, append("theirs", "orders", [order(7, 2)]));
      return [localProject(lake).declare(declared, append("ours", "orders", [order(7, 1)], keys)), rival];
    };
    const [alone] = await arrange();
    const store = new FaultyStore(alone.store);
    expect(errorsOf(await alone.apply({ store, preview }))).toEqual([]);
    const all = store.calls.map((_, index) => index + 1);
    const commit =
      1 +
      store.calls.findIndex(
        ({ method, location }) => method === "putIfAbsent" && location.endsWith("1.json"),
      );
    expect(commit).toBeGreaterThan(0);

    for (const call of new Set([
      commit,
      ...seededSlice(all, sweepSize({ slice: 2, full: all.length }), mode + preview),
    ])) {
      const [project, rival] = await arrange();
      const reports = [];
      const race = async () => reports.push(await rival.apply({ preview }));
      reports.push(await project.apply({ preview, store: overtaken(project.store, race, call) }));
      const where = `before call ${call}, ${JSON.stringify(store.calls[call - 1])}`;
      expect(reports.map(errorCodes).sort(), where).toEqual([[], ["check-failed"]]);
      expect([await project.version("orders"), (await project.rows("orders")).length], where).toEqual([1, 1]);
    }
  },
);

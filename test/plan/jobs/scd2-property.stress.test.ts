import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { columns, job, localProject, sorted, table } from "../../support/project.js";
import { sweepSize } from "../../support/sweep.js";

// A case is one key's history. An apply costs about the same for any number of keys, so many share a table.
const HISTORIES = sweepSize({ slice: 900, full: 7500 });
const KEYS = 300;
const TIMES = 8;
const BATCHES = 4;
const options = { seed: 20260301, numRuns: HISTORIES / KEYS, endOnFailure: true };
vi.setConfig({ testTimeout: options.numRuns * 120_000 });
const GONE = "gone";

const state = fc.constantFrom("a", "b", null, GONE);
const dim = table("dim", {
  columns: columns({
    id: "long",
    tier: "string",
    valid_from: "long",
    valid_to: "long",
    is_current: "boolean",
  }),
});

function declare(project, settings: object, rows: object[]) {
  const scd2 = { keys: ["id"], effectiveAt: "at", currentFlag: "is_current", ...settings };
  const source = { path: "batch.jsonl", types: { at: "long", op: "string", n: "long" } };
  project.write({ "batch.jsonl": rows.map((row) => `${JSON.stringify(row)}\n`).join("") });
  return project.declare(
    dim,
    job("load", { target: "dim", mode: "scd2", source, scd2, extraColumns: "ignore" }),
  );
}

/** The history that the changes give when they are simply read in order. */
function model(changes) {
  const versions = [];
  for (const id of new Set(changes.map((change) => change.id))) {
    const own = changes
      .filter((change) => change.id === id)
      .sort((left, right) => left.at - right.at || left.n - right.n);
    let open = null;
    for (const { at, value } of new Map(own.map((change) => [change.at, change])).values()) {
      if (value === (open ? open.tier : GONE)) continue;
      if (open) Object.assign(open, { valid_to: at, is_current: false });
      open = value === GONE ? null : { id, tier: value, valid_from: at, valid_to: null, is_current: true };
      if (open) versions.push(open);
    }
  }
  return sorted(versions);
}

const changes = fc
  .array(
    fc.record({
      id: fc.option(fc.nat(KEYS), { freq: KEYS }),
      at: fc.nat(TIMES),
      value: state,
      batch: fc.nat(BATCHES - 1),
    }),
    { minLength: KEYS * 6, maxLength: KEYS * 6 },
  )
  .map((all) => all.map((change, n) => ({ ...change, n })));

const asRow = ({ id, at, value, n }) => ({
  id,
  at,
  n,
  tier: value === GONE ? null : value,
  op: value === GONE ? "D" : "U",
});
const ofChanges = { input: "changes", deleteIf: "op = 'D'", sequenceBy: ["n"] };

async function applyAll(settings: object, batches: object[][]) {
  const project = localProject();
  for (const batch of batches)
    expect((await declare(project, settings, batch).apply()).diagnostics).toEqual([]);
  return project;
}

const inBatches = (all) =>
  Array.from({ length: BATCHES }, (_, index) => all.filter(({ batch }) => batch === index).map(asRow));

test("with splice, history does not depend on how changes are split or ordered, nor on a replay", async () => {
  await fc.assert(
    fc.asyncProperty(fc.noBias(changes), async (all) => {
      const batches = inBatches(all);
      const project = await applyAll({ ...ofChanges, lateRows: "splice" }, batches);
      expect(await project.rows("dim")).toEqual(model(all));
      const replay = await declare(project, { ...ofChanges, lateRows: "splice" }, batches[0]).plan();
      expect(replay.steps[0].rows).toEqual({ inserted: 0, updated: 0, deleted: 0 });
    }),
    options,
  );
});

test("changes that arrive in order are never late", async () => {
  await fc.assert(
    fc.asyncProperty(fc.noBias(changes), async (all) => {
      const ordered = all.map((change) => ({
        ...change,
        batch: Math.floor((change.at * BATCHES) / (TIMES + 1)),
      }));
      expect(await (await applyAll(ofChanges, inBatches(ordered))).rows("dim")).toEqual(model(all));
    }),
    options,
  );
});

test("with late rows ignored, intervals never overlap and a key has at most one current row", async () => {
  await fc.assert(
    fc.asyncProperty(fc.noBias(changes), async (all) => {
      const rows = await (await applyAll({ ...ofChanges, lateRows: "ignore" }, inBatches(all))).rows("dim");
      const end = (row) => row.valid_to ?? Number.POSITIVE_INFINITY;
      const overlaps = (row) =>
        rows.some(
          (other) =>
            other !== row &&
            other.id === row.id &&
            other.valid_from < end(row) &&
            row.valid_from < end(other),
        );
      expect(rows.length).toBeGreaterThan(KEYS);
      expect(
        rows.filter(
          (row) => overlaps(row) || row.valid_from >= end(row) || row.is_current !== (row.valid_to === null),
        ),
      ).toEqual([]);
    }),
    options,
  );
});

test("with splice, snapshots may arrive in any order", async () => {
  const times = [1, 2, 3, 4];
  const states = fc.array(state, { minLength: KEYS * times.length, maxLength: KEYS * times.length });
  await fc.assert(
    fc.asyncProperty(
      fc.noBias(states),
      fc.shuffledSubarray(times, { minLength: times.length }),
      async (values, order) => {
        const all = values.map((value, n) => ({ id: n % KEYS, at: times[Math.floor(n / KEYS)], value, n }));
        const snapshots = order.map((time) =>
          all.filter(({ at, value }) => at === time && value !== GONE).map(asRow),
        );
        const project = await applyAll({ input: "snapshot", lateRows: "splice" }, snapshots);
        expect(await project.rows("dim")).toEqual(model(all));
      },
    ),
    options,
  );
});

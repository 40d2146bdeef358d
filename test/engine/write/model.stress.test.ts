import { expect, onTestFinished, test, vi } from "vitest";
import { ScratchSpace } from "../../../src/engine/duckdb/scratch-space.js";
import { sweepSize } from "../../support/sweep.js";
import { Random, randomStep, randomTable, show } from "./model.js";
import { remoteLake } from "./remote-lake.js";
import { newTable } from "./tables.js";

const STEPS = 10;
const seeds = [...Array(sweepSize({ slice: 12, full: 300 })).keys()];
const sorted = (rows) => rows.map(show).sort();

function events([before, after]) {
  const event = (row, _change_type) => ({ ...row, _change_type });
  if (before && after) return [event(before, "update_preimage"), event(after, "update_postimage")];
  return [before ? event(before, "delete") : event(after, "insert")];
}

test.each(seeds)("random operations agree with the model (seed %i)", (seed) => followModel(seed));

test.each(seeds.slice(0, seeds.length / 3))(
  "so they do on a remote table, a file at a time (seed %i)",
  async (seed) => {
    const batchBytes = vi.spyOn(ScratchSpace.prototype, "batchBytes", "get").mockReturnValue(1);
    onTestFinished(() => batchBytes.mockRestore());
    const { store, engine, location } = await remoteLake();
    await followModel(seed, { store, engine, location });
  },
);

async function followModel(seed: number, place = {}) {
  const random = new Random(seed);
  const shape = randomTable(random);
  const table = await newTable(shape.columns, { ...shape, ...place });
  let rows = [];
  for (let step = 0; step < STEPS; step++) {
    const { operation, changes } = randomStep(random, shape, rows);
    const context = show({ shape, step, operation });
    if (!changes) {
      expect(await table.refusal(operation), context).toMatch(/^multiple-matches/);
      continue;
    }
    const result = await table.run(operation, { willCommit: random.below(2) === 0 });
    const count = (had, has) =>
      changes.filter(([before, after]) => !!before === had && !!after === has).length;
    expect(result.rows, context).toEqual({
      inserted: count(false, true),
      updated: count(true, true),
      deleted: count(true, false),
    });
    expect(result.version === undefined, context).toBe(changes.length === 0);

    const kept = rows.filter((row) => !changes.some(([before]) => before === row));
    rows = [...kept, ...changes.flatMap(([, after]) => (after ? { ...after } : []))];
    expect(sorted(await table.rows()), context).toEqual(sorted(rows));
    if (changes.length > 0 && shape.properties["delta.enableChangeDataFeed"]) {
      expect(sorted(await table.changes()), context).toEqual(sorted(changes.flatMap(events)));
    }
  }
}

import fc from "fast-check";
import { expect, test } from "vitest";
import { table } from "../../support/project.js";
import { sweepSize } from "../../support/sweep.js";
import { pairArbitrary } from "./model.js";
import { ALLOW_ALL, seeded } from "./support.js";

const pairs = fc.sample(pairArbitrary, {
  seed: 4,
  numRuns: sweepSize({ slice: 40, full: 900 }),
  unbiased: true,
});

test("the pairs hold both changes that must work and changes that must not", () => {
  const blocked = pairs.filter(({ isBlocked }) => isBlocked).length;
  expect(blocked).toBeGreaterThan(pairs.length / 10);
  expect(blocked).toBeLessThan(pairs.length / 2);
});

test.each(pairs)(
  "pair %#: B gives the model's rows and settles, or is blocked and changes nothing",
  async (pair) => {
    const project = await seeded(pair.a, pair.rowsA);
    const rows = async (version?: number) =>
      (await project.rows("t", version)).toSorted((left, right) => left.k - right.k);
    project.declare(table("t", pair.b));
    if (pair.isBlocked) {
      const report = await project.apply({ approvals: ALLOW_ALL });
      expect(report.steps).toMatchObject([{ blocked: true, status: "skipped" }]);
      expect(await project.version("t")).toBe(1);
    } else {
      await project.settle({ approvals: ALLOW_ALL });
      expect(await rows()).toEqual(pair.rowsB);
      expect(await project.version("t")).toBeLessThanOrEqual(2);
    }
    expect(await rows(1)).toEqual(pair.rowsA);
  },
);

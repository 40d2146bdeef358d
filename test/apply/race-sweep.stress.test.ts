import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { errorsOf } from "../support/project.js";
import { seededSlice, sweepSize } from "../support/sweep.js";
import { overtaken } from "./overtaken.js";
import { arrange, isApply, SCENARIOS } from "./scenarios.js";
import { cleanRun, stateReader } from "./table-states.js";

const HOUR = 3_600_000;

test.each(SCENARIOS.filter(isApply))(
  "%s: wherever a second apply overtakes the first, both succeed, and the work is done once",
  async (name) => {
    const stateOf = await stateReader();
    const copy = await arrange(name);
    const { states, store } = await cleanRun(copy(), stateOf);
    const all = store.calls.map((_, index) => index + 1);
    for (const call of seededSlice(all, sweepSize({ slice: 1, full: all.length }), name)) {
      const project = copy();
      const reports = [];
      const rival = async () => reports.push(await project.apply());
      reports.push(await project.apply({ store: overtaken(project.store, rival, call) }));
      const where = `before call ${call}, ${JSON.stringify(store.calls[call - 1])}`;
      expect.soft(reports.flatMap(errorsOf), where).toEqual([]);
      expect.soft(reports, where).toHaveLength(2);
      expect.soft(await stateOf(project.location("t")), where).toBe(states.at(-1));
      expect.soft(await project.plan(), where).toMatchObject({ steps: [], ok: true });
      rmSync(project.folder, { recursive: true });
    }
  },
  sweepSize({ slice: HOUR / 20, full: HOUR }),
);

import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { FaultyStore, type StoreFault } from "../support/faulty-store.js";
import { errorsOf } from "../support/project.js";
import { seededSlice, sweepSize } from "../support/sweep.js";
import { arrange, isApply, SCENARIOS } from "./scenarios.js";
import { cleanRun, stateReader } from "./table-states.js";

const FAULTS_PER_SCENARIO = sweepSize({ slice: 2, full: Number.POSITIVE_INFINITY });
const HOUR = 3_600_000;

/**
 * Every call fails once in passing. A write fails after its effect too, as does a listing, half-way. And at
 * each write the process dies, so that nothing is cleaned up: dying between two writes leaves the same.
 */
function faultsOf({ calls, writes }: FaultyStore) {
  const passing = calls.flatMap((call, index): StoreFault[] => [
    { call: index + 1, when: "before" },
    ...(writes.includes(call) || call.method === "list" ? [{ call: index + 1, when: "after" } as const] : []),
  ]);
  const onWrites = passing.filter(({ call }) => writes.includes(calls[call - 1]));
  const all = [...passing, ...onWrites.map((fault) => ({ ...fault, permanent: true }))];
  // Before the first write there is little to break, so the slice is taken from the rest.
  const late = all.filter(({ call }) => call > calls.indexOf(writes[0]));
  return { all, late };
}

test.each(SCENARIOS)(
  "%s: whichever storage call fails, the table is whole, and another apply finishes the job",
  async (name) => {
    const stateOf = await stateReader();
    const copy = await arrange(name);
    const { states, store } = await cleanRun(copy(), stateOf);
    const { all, late } = faultsOf(store);
    const faults = FAULTS_PER_SCENARIO > all.length ? all : seededSlice(late, FAULTS_PER_SCENARIO, name);

    for (const fault of faults) {
      const project = copy();
      const faulty = new FaultyStore(project.store, fault);
      const report = await project.apply({ store: faulty });
      const where = `${JSON.stringify(fault)} in ${JSON.stringify(faulty.struck)}`;
      expect(faulty.struck, where).toBeDefined();
      for (const error of errorsOf(report)) {
        expect(error.code, `${where}: ${error.message}`).toMatch(
          /^(storage-unavailable|commit-outcome-unknown)$/,
        );
        if (isApply(name)) expect(error.file, where).toMatch(/project\.yaml$/);
      }
      // A run that wrote nothing has left the project as the clean run found it.
      if (faulty.writes.length === 0) expect(report.ok, where).toBe(false);
      else {
        expect(report.ok ? states.slice(-1) : states, where).toContain(await stateOf(project.location("t")));
        const again = await project.apply();
        expect(errorsOf(again), where).toEqual([]);
        if (again.steps.length > 0) {
          expect(report.ok, `${where}: work was left after a success`).toBe(false);
          expect(await stateOf(project.location("t")), where).toBe(states.at(-1));
          expect(await project.plan(), where).toMatchObject({ steps: [], ok: true });
        } else expect(await stateOf(project.location("t")), where).toBe(states.at(-1));
      }
      rmSync(project.folder, { recursive: true });
    }
    if (faults === all) console.info(`${name}: ${all.length} faults`);
  },
  sweepSize({ slice: HOUR / 20, full: HOUR }),
);

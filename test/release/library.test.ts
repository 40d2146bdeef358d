// A program that was written against the release's library still compiles and runs.
import { resolve } from "node:path";
import { expect, test } from "vitest";
import * as library from "../../src/index.js";
import { findBreaks } from "./compare-library.mjs";
import { describeLibrary } from "./describe-library.mjs";
import { readFixture } from "./fixtures.mjs";

const released = readFixture("library.json");

test("no export, member, option or value of the release's types is gone or narrowed", () => {
  expect(findBreaks(released, describeLibrary(resolve("src/index.ts")))).toEqual([]);
});

test("the release's values are there at run time, and its errors are caught by the same classes", () => {
  const values = { ...library };
  const names = Object.keys(released.exported.values);
  expect(Object.keys(values)).toEqual(expect.arrayContaining(names));
  for (const name of names.filter((one) => one.endsWith("Error") && one !== "DeltaformError"))
    expect(values[name].prototype, name).toBeInstanceOf(library.DeltaformError);
  const isConflict = (name) => /^Concurrent(?!Modification)|ChangedError$/.test(name);
  for (const name of names.filter(isConflict))
    expect(values[name].prototype, name).toBeInstanceOf(library.ConcurrentModificationError);
});

/** The breaks that are found once members of the release's types are removed (undefined) or replaced. */
function breaksAfter(edits) {
  const edited = structuredClone(released);
  for (const [type, members] of Object.entries(edits)) Object.assign(edited.types[type].members, members);
  return findBreaks(released, JSON.parse(JSON.stringify(edited)));
}

test("the comparison finds each kind of break", () => {
  const breaks = breaksAfter({
    PlanOptions: { "rerun?": undefined, "sample?": undefined, sample: "number", "engine?": '"spark"' },
    Plan: { id: undefined, "id?": "string" },
    ApplyReport: { applyId: ["string", "null"] },
    RowCounts: { deleted: undefined },
    DeltaTable: { history: undefined },
    VacuumOptions: { "force?": undefined },
  });
  expect(breaks).toEqual(
    expect.arrayContaining([
      "PlanOptions.rerun is gone",
      "PlanOptions.sample is now required",
      'PlanOptions.engine can no longer be "embedded"',
      "Plan.id is now optional",
      "ApplyReport.applyId can now be null",
      'Plan.steps<0>("merge").rows.deleted is gone',
      "DeltaTable.history is gone",
      "DeltaTable.vacuum(arguments).1.force is gone",
    ]),
  );
});

test("the comparison passes additions", () => {
  const breaks = breaksAfter({
    PlanOptions: { "engine?": "string", "exclude?": "string" },
    Project: { views: "string" },
    DeltaTable: { check: { members: {}, calls: [{ takes: {}, returns: "void" }] } },
    DefinitionStep: { action: ['"create"', '"alter"', '"rewrite"', '"redefine"'] },
  });
  expect(breaks).toEqual([]);
});

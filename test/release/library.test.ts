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

/** The breaks that are found once a member of the release's is replaced. */
function breaksAfter(type, key, replacement) {
  const edited = structuredClone(released);
  const { members } = edited.types[type];
  delete members[key];
  Object.assign(members, replacement);
  return findBreaks(released, edited);
}

test.each([
  ["PlanOptions", "sample?", {}, "PlanOptions.sample is gone"],
  ["PlanOptions", "sample?", { sample: "number" }, "PlanOptions.sample is now required"],
  ["PlanOptions", "engine?", { "engine?": '"spark"' }, 'PlanOptions.engine can no longer be "embedded"'],
  ["Plan", "id", { "id?": "string" }, "Plan.id is now optional"],
  ["Plan", "id", { id: ["string", "null"] }, "Plan.id can now be null"],
  ["RowCounts", "deleted", {}, 'Plan.steps<0>("merge").rows.deleted is gone'],
  ["DeltaTable", "vacuum", {}, "DeltaTable.vacuum is gone"],
  ["VacuumOptions", "force?", {}, "DeltaTable.vacuum(arguments).1.force is gone"],
])("the comparison finds a break in %s.%s: %j", (type, key, replacement, message) => {
  expect(breaksAfter(type, key, replacement)).toContain(message);
});

test.each([
  ["PlanOptions", "engine?", { "engine?": "string", "exclude?": "string" }],
  ["Project", "views", { views: "string" }],
  ["DeltaTable", "check", { check: { members: {}, calls: [{ takes: {}, returns: "void" }] } }],
  ["DefinitionStep", "action", { action: ['"create"', '"alter"', '"rewrite"', '"redefine"'] }],
])("the comparison passes an addition to %s.%s", (type, key, replacement) => {
  expect(breaksAfter(type, key, replacement)).toEqual([]);
});

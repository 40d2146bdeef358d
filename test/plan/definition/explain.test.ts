// What a plan tells its reader about a change.
import { stripVTControlCharacters } from "node:util";
import { expect, test } from "vitest";
import { renderPlan } from "../../../src/cli/render/plan.js";
import { stdoutColors } from "../../../src/cli/terminal.js";
import { table } from "../../support/project.js";
import { column, seeded } from "./support.js";

const id = column("id", "long");
const plain = { columns: [id, column("qty", "int")] };
const widened = { columns: [id, column("qty", "long")] };

async function planOf(before: object, after: object) {
  const project = await seeded(before, [{ id: 1, qty: 3 }]);
  return project.declare(table("t", after)).plan();
}

test.each([
  ["a widening", widened, true],
  ["a widening beside new partitions", { ...widened, partitionBy: ["id"] }, false],
  ["a widening under a ceiling", { ...widened, maxProtocol: { readerVersion: 2 } }, false],
])("type widening is suggested only where it would spare the rewrite: %s", async (_, after, isSuggested) => {
  const [step] = (await planOf(plain, after)).steps;
  expect(step.reason).toContain("qty changes from integer to long");
  expect(step.reason.includes("delta.enableTypeWidening")).toBe(isSuggested);
});

test("each sentence of a reason has its own line, below a short title", async () => {
  const text = stripVTControlCharacters(renderPlan(await planOf(plain, widened), stdoutColors));
  expect(text.split("\n").slice(1, 4)).toEqual([
    "  ~ rewrite BLOCKED",
    "      # Every data file is rewritten, because qty changes from integer to long.",
    "      # With the property delta.enableTypeWidening, only the metadata would change.",
  ]);
});

test.each([false, null])("a change data feed set to %s breaks its readers", async (value) => {
  const feed = (value) => ({ ...plain, properties: { "delta.enableChangeDataFeed": value } });
  expect((await planOf(feed(true), feed(value))).steps[0].hazards).toMatchObject([
    { code: "breaks-streaming", allowed: true, message: expect.stringContaining("turned off") },
  ]);
});

test("more time travel that means less log says why, and its advice works", async () => {
  const [hazard] = (await planOf(plain, { retention: { timeTravel: "14 days" } })).steps[0].hazards;
  expect(hazard.code).toBe("shortens-retention");
  expect(hazard.message).toMatch(/log for 14 days instead of 30 days.*set the property delta.deletedFile/);
  const advised = await planOf(plain, { properties: { "delta.deletedFileRetentionDuration": "14 days" } });
  expect(advised.steps).toMatchObject([{ hazards: [] }]);
});

test("a constraint that delta-rs quoted draws a warning, whose advice repairs it", async () => {
  const project = await seeded(
    { columns: [id, column("Code", "string")], constraints: { filled: `"Code" != ''` } },
    [],
  );
  expect(await project.declare(table("t")).plan()).toMatchObject({
    steps: [],
    diagnostics: [
      { severity: "warning", code: "quoted-column-name", fix: expect.stringContaining("`Code` != ''") },
    ],
  });
  await project.declare(table("t", { constraints: { filled: "`Code` != ''" } })).settle();
  expect((await project.plan()).diagnostics).toEqual([]);
});

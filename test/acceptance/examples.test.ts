import { cpSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { cliProject } from "../support/project.js";

function example(name: string) {
  const project = cliProject();
  cpSync(`examples/${name}`, project.folder, { recursive: true, filter: (path) => !path.endsWith("/lake") });
  return project;
}

const pick = (rows, ...names) =>
  rows.map((row) => names.map((name) => String(row[name]).slice(0, 12)).join(" ")).sort();

test("flights: each step gives the counts that the walk-through promises", async () => {
  const project = example("flights");
  const counts = [];
  for (const targets of [["1-load"], ["2-clamp-delays"], ["3-correct"], undefined]) {
    counts.push(Object.values((await project.apply({ targets })).steps.at(-1).rows));
  }
  expect(counts).toEqual([
    [8, 0, 0],
    [0, 2, 0],
    [1, 1, 0],
    [0, 0, 1],
  ]);
  const detail = JSON.parse((await project.run("detail", "flights", "--format", "json")).stdout);
  expect(detail).toMatchObject({ version: 4, numRows: 8, partitionColumns: ["carrier"] });
  await project.expectSettled();
});

test("customers as SCD1, SCD2 and SCD3, a month at a time", async () => {
  const february = "data/changes/2026-02.csv";
  const project = example("customers-scd").remove(february);
  await project.apply();
  await project.write({ [february]: readFileSync(`examples/customers-scd/${february}`) }).settle();
  expect(pick(await project.rows("crm.latest"), "name", "zip")).toEqual([
    "Alder Bakery 20095",
    "Birch Books 10115",
  ]);
  expect(pick(await project.rows("crm.history"), "name", "zip", "valid_to")).toEqual([
    "Alder Bakery 01067 2026-02-02T1",
    "Alder Bakery 04109 2026-02-17T1",
    "Alder Bakery 20095 null",
    "Birch Books 10115 null",
    "Cedar Cycles 80331 2026-02-25T1",
  ]);
  expect(pick(await project.rows("crm.moves"), "zip", "previous_zip")).toEqual([
    "10115 null",
    "20095 04109",
    "80331 null",
  ]);
});

test("bronze, silver and gold settle in one apply", async () => {
  const project = example("medallion");
  await project.settle();
  expect(pick(await project.rows("gold.daily"), "sensor", "day", "readings", "warmest")).toEqual([
    "cellar 2026-04-01 1 9.5",
    "roof 2026-04-01 2 13.5",
    "roof 2026-04-02 1 16.0",
  ]);
});

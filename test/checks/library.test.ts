import { expect, test } from "vitest";
import { check, DeltaTable, loadProject } from "../../src/index.js";
import { localProject } from "../support/project.js";
import { append, customers, errorCodes, KNOWN, order, orders, outcomes, UNIQUE } from "./support.js";

test("a direct write is held to the checks on one table, and lists those that it did not run", async () => {
  const project = localProject();
  await project
    .declare(customers(), orders({ ...UNIQUE, ...KNOWN, low: { expect: "amount < 5", severity: "warn" } }))
    .settle();
  const table = await DeltaTable.forPath(project.location("orders"));
  const written = await table.write([order(1), order(2)], { mode: "append" });
  expect(outcomes(written)).toEqual({ low: [2, false], one: [0, true], known: [null, null] });
  await expect(table.write([order(2)], { mode: "append" })).rejects.toMatchObject({ code: "check-failed" });
  await expect(table.update({ set: { id: "1" } })).rejects.toMatchObject({ code: "check-failed" });
  expect(await project.version("orders")).toBe(1);
});

test("check reads all the live rows, with the manifest's checks", async () => {
  const project = localProject();
  const run = async (options) => check(await loadProject(project.folder), options);
  project.declare(customers(), orders({ ...KNOWN, ...UNIQUE }));
  expect(errorCodes(await run())).toEqual(["check-not-run", "check-not-run"]);
  await project.settle();
  await (await DeltaTable.forPath(project.location("orders"))).write([order(1, 9)], { mode: "append" });

  project.declare(
    customers(),
    orders({ ...KNOWN, low: { expect: "amount < 5" } }),
    append("load", "customers", [{ id: 9 }]),
  );
  const report = await run({ sample: 1 });
  expect([outcomes(report), errorCodes(report)]).toEqual([
    { known: [1, false], low: [1, false] },
    ["check-failed", "check-failed"],
  ]);
  expect(report.checks[1].sample).toEqual([order(1, 9)]);
  expect((await run({ targets: ["load"] })).checks).toEqual([]);
  expect(await project.version("orders")).toBe(1);
});

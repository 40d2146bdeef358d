import { truncateSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { runCli } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { cliProject, columns, errorsOf, job, table } from "../support/project.js";
import { startUnity } from "../support/unity.js";

const SETTINGS = { apiVersion: "deltaform/v1", kind: "Project", catalog: "unity", defaultCatalog: "main" };
const orders = (keys = {}) => table("sales.orders", { columns: columns({ id: "long" }), ...keys });

async function withUnity(...documents: object[]) {
  const unity = await startUnity();
  const project = cliProject().declare(SETTINGS, ...documents);
  for (const [name, value] of Object.entries(unity.env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const unset = Object.fromEntries(Object.keys(unity.env).map((name) => [name, undefined]));
  const runWithoutUnity = (...args) => runCli(args, { cwd: project.folder, env: unset });
  const existing = async (name: string, more = {}) => {
    const location = `${temporaryFolder()}/a b%`;
    await DeltaTable.write(location, [{ id: 7n }]);
    unity.add(name, pathToFileURL(location).href, more);
    return location;
  };
  return { unity, project, existing, runWithoutUnity };
}

const actions = (steps) => steps.map(({ action }) => action);

test("a new table is registered as a step, from a saved plan too, and loses its name when it is destroyed", async () => {
  const { unity, project, runWithoutUnity } = await withUnity(orders());
  expect((await runWithoutUnity("validate")).status).toBe(0);
  expect((await runWithoutUnity("plan")).stderr).toContain("UNITY_CATALOG_URL is not set");
  expect((await project.run("plan", "--out", "plan.json")).stdout).toMatch(
    /register\n.*schema +main\.sales\n.*main\.sales\.orders/,
  );
  expect(unity.exchanges.filter(({ method }) => method !== "GET")).toEqual([]);

  expect((await project.run("apply", "plan.json")).status).toBe(0);
  expect(unity.tables.get("main.sales.orders")).toMatchObject({
    table_type: "EXTERNAL",
    storage_location: `file://${project.location("sales.orders")}`,
  });
  await project.inProcess.expectSettled();

  unity.tables.clear();
  expect(await project.run("drift")).toMatchObject({
    status: 2,
    stdout: expect.stringContaining("is not in the catalog"),
  });
  expect(actions(await project.inProcess.settle())).toEqual(["register"]);
  expect((await project.run("destroy", "sales.orders", "--auto-approve")).status).toBe(0);
  expect([unity.tables.size, await project.version("sales.orders")]).toEqual([0, undefined]);
});

test("a name resolves to the catalog's location: as a table, a source and a clone's source", async () => {
  const { project, existing } = await withUnity(
    orders(),
    job("copy", {
      target: "sales.orders",
      source: { table: "raw.events" },
      mode: "append",
      startFrom: "beginning",
    }),
    table("sales.twin", { from: { clone: "main.raw.events" } }),
  );
  await project.inProcess.expectRefused("table-not-found", "sales.orders");
  const location = await existing("main.sales.orders");
  await existing("main.raw.events");
  expect(actions(await project.inProcess.settle())).toEqual(["append", "clone", "register"]);
  expect(await (await DeltaTable.forPath(location)).count()).toBe(2);
  for (const name of ["sales.orders", "main.sales.orders", "raw.events"])
    expect((await project.run("read", name, "--format", "csv")).stdout).toMatch(/^id\n7\n/);
  expect((await project.run("plan", "--confine")).stderr).toContain("not-confined");
});

test.each([
  ["another location than the manifest's", { location: "elsewhere" }, {}, "location-mismatch"],
  ["a view", {}, { table_type: "VIEW" }, "not-a-delta-table"],
  ["another format", {}, { data_source_format: "PARQUET" }, "not-a-delta-table"],
])("a name that has %s blocks the plan", async (_, keys, entry, code) => {
  const { project, existing } = await withUnity(orders(keys));
  await existing("main.sales.orders", entry);
  await project.inProcess.expectRefused(code, "sales.orders");
  expect([project.exists("lake"), project.exists("elsewhere")]).toEqual([false, false]);
});

test("a table in the warehouse is not given up for another that has taken its name", async () => {
  const { project, existing } = await withUnity(orders());
  await project.inProcess.settle();
  await existing("main.sales.orders");
  await project.inProcess.expectRefused("location-mismatch", "sales.orders");
  truncateSync(join(project.location("sales.orders"), "_delta_log", `${"0".repeat(20)}.json`), 40);
  const blocked = await project.run("plan");
  expect([blocked.status, blocked.stderr]).toEqual([1, expect.stringContaining("corrupt-log")]);
});

test("a rename moves the name, but never that of a managed table", async () => {
  const { unity, project } = await withUnity(orders());
  await project.inProcess.settle();
  project.declare(SETTINGS, orders({ name: "sales.purchases", renamedFrom: "sales.orders" }));
  unity.tables.get("main.sales.orders").table_type = "MANAGED";
  await project.inProcess.expectRefused("managed-table", "sales.orders");
  unity.tables.get("main.sales.orders").table_type = "EXTERNAL";
  expect(actions(await project.inProcess.settle())).toEqual(["unregister", "register"]);
  expect([...unity.tables.keys()]).toEqual(["main.sales.purchases"]);
});

test("a whole schema is imported across pages, with no project, and its plan is empty", async () => {
  const { unity, project, existing } = await withUnity();
  for (const name of "edcba") await existing(`main.raw.${name}`);
  unity.add("main.raw.view", undefined, { table_type: "VIEW" });
  const elsewhere = (...args: string[]) => runCli(args, { cwd: temporaryFolder() });
  const { status, stdout, stderr } = await elsewhere("import", "main.raw");
  expect([status, stdout.match(/(?<=^name: main\.raw\.).*/gm).join(""), stderr]).toEqual([
    0,
    "abcde",
    expect.stringContaining("main.raw.view is left out"),
  ]);
  await project.write({ "raw.yaml": stdout }).expectSettled();
  expect((await elsewhere("import", "main.raw.a")).stdout).toBe(stdout.split("---\n")[0]);
  expect((await elsewhere("read", "main.raw.nothing")).stderr).toContain("table-not-found");

  expect(
    await (
      await DeltaTable.forName("raw.a", { project: project.declare(SETTINGS).remove("raw.yaml").folder })
    ).count(),
  ).toBe(1);
});

test("passing faults are retried, and no other answer is taken for a missing table", async () => {
  const { unity, project } = await withUnity(orders());
  unity.faults.push(
    { status: 503, body: "Busy" },
    { status: 429, body: {}, headers: { "retry-after": "0" } },
  );
  expect((await project.plan()).ok).toBe(true);
  for (const [fault, code] of [
    [{ status: 404, body: "Another server" }, "catalog-failed"],
    [{ status: 200, body: "A page to sign in" }, "catalog-failed"],
    [{ status: 403, body: { message: "Not with unity-token" } }, "catalog-denied"],
  ]) {
    unity.faults.push(fault);
    const plan = await project.plan();
    expect(errorsOf(plan)).toMatchObject([{ code, message: expect.not.stringContaining("unity-token") }]);
  }
  await project
    .declare({ ...SETTINGS, defaultCatalog: "other" }, orders())
    .expectRefused("catalog-not-found", "sales.orders");
});

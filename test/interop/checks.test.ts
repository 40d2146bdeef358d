// Other engines read and write a table that has checks, and Spark's statements are checked before they run.
import { beforeEach, expect, test, vi } from "vitest";
import { check, loadProject } from "../../src/index.js";
import {
  append,
  customers,
  errorCodes,
  job,
  KNOWN,
  ORDER_COLUMNS,
  order,
  orders,
  outcomes,
  remove,
  UNIQUE,
  warningCodes,
} from "../checks/support.js";
import { localProject } from "../support/project.js";
import { stayOffline } from "./support/lakes.js";
import { deltaRs, spark, sparkTable } from "./support/peers.js";
import { sparkRemote } from "./support/spark-connect.js";

stayOffline();
const engine = "spark";
beforeEach(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

test("Spark and delta-rs read and write the table and keep its checks, which then see their rows", async () => {
  const declared = orders({
    ...UNIQUE,
    big: { sql: "SELECT id FROM orders\nWHERE amount > 99 OR 'it''s \"é\"' = ''" },
  });
  const project = localProject();
  await project.declare(declared, append("load", "orders", [order(1)])).settle();
  const location = project.location("orders");
  const { protocol } = await project.snapshot("orders");
  expect(protocol).toEqual({ minReaderVersion: 1, minWriterVersion: 2 });

  const t = sparkTable(location);
  await spark.sql(
    `INSERT INTO ${t} VALUES (2, 1, 10)`,
    `ALTER TABLE ${t} SET TBLPROPERTIES (owner_team = 'a')`,
  );
  await deltaRs.python(
    `
    import pyarrow
    from deltalake import DeltaTable, write_deltalake
    write_deltalake(args, pyarrow.table({"id": [3, 3], "customer": [1, 1], "amount": [10, 100]}), mode="append")
    DeltaTable(args).create_checkpoint()`,
    location,
  );
  const ids = [1, 2, 3, 3].map((id) => ({ id }));
  expect(await spark.sql(`SELECT id FROM ${t} ORDER BY id`)).toEqual(ids);
  expect(await deltaRs.query(location, "SELECT id FROM t ORDER BY id")).toEqual(ids);

  await project.expectSettled();
  expect(outcomes(await check(await loadProject(project.folder)))).toEqual({
    big: [1, false],
    one: [1, false],
  });
  const plan = await project.declare(declared, append("again", "orders", [order(2)])).plan();
  expect(outcomes(plan).one).toEqual([1, false]);
});

test("on Spark, checks judge a statement's rows before it runs, as they judge the embedded engine's", async () => {
  const declared = orders({
    ...UNIQUE,
    sane: { expect: "amount < 100", tolerate: 1 },
    some: { rowCount: { min: 2 } },
    known: { references: { columns: ["customer"], table: "orders", to: ["id"] } },
  });
  const merge = (rows) => ({ source: { rows }, mode: "merge", merge: { keys: ["amount"] } });
  const cases = [
    [{ source: { rows: [order(2, 9), order(4, 1, 200)] }, mode: "append" }, ["known", "one", "sane"]],
    [merge([order(1, 1, 20)]), ["one"]],
    [{ mode: "delete", delete: { where: "id < 3" } }, ["known", "some"]],
    [{ source: { rows: [order(1), order(1)] }, mode: "overwrite" }, ["one"]],
    // Keys are swapped, and the tolerated row stays.
    [merge([order(2, 1, 10), order(1, 1, 20)]), []],
  ];
  for (const each of ["embedded", engine]) {
    const project = localProject();
    await project
      .declare(declared, append("load", "orders", [order(1), order(2, 1, 20), order(3, 1, 100)]))
      .settle();
    for (const [index, [keys, failed]] of cases.entries()) {
      const report = await project
        .declare(declared, job(`job-${index}`, { target: "orders", ...keys }))
        .apply({ engine: each });
      expect(
        report.checks
          .filter(({ passed }) => !passed)
          .map(({ name }) => name)
          .sort(),
      ).toEqual(failed);
      expect(new Set(errorCodes(report))).toEqual(new Set(failed.map(() => "check-failed")));
      expect(await project.version("orders")).toBe(failed.length > 0 ? 1 : 2);
    }
  }
});

test("on Spark, a check that cannot come before the commit is refused or announced", async () => {
  const project = localProject();
  const load = append("load", "orders", [{ customer: 9, amount: 1 }]);
  const numbered = { columns: [{ name: "id", type: "long", identity: {} }, ...ORDER_COLUMNS.slice(1)] };
  project.declare(orders({ ...UNIQUE, query: { sql: "SELECT 1 FROM orders WHERE false" } }, numbered), load);
  expect(errorCodes(await project.plan({ engine }))).toEqual(["check-unsupported", "check-unsupported"]);

  await project
    .declare(
      customers(),
      orders(KNOWN),
      append("a", "customers", [{ id: 1 }]),
      append("b", "orders", [order(1)]),
    )
    .settle();
  const report = await project
    .declare(customers(), orders(KNOWN), remove("gone", "customers", "id = 1"))
    .apply({ engine });
  expect([warningCodes(report), errorCodes(report)]).toEqual([["check-after-commit"], ["check-failed"]]);
});

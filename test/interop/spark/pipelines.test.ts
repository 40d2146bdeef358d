// Declared names, views and SQL files mean the same on Spark as in the embedded engine.
import { beforeAll, expect, test, vi } from "vitest";
import { columns, errorsOf, job, localProject, table } from "../../support/project.js";
import { sparkRemote } from "../support/spark-connect.js";

beforeAll(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

const loaded = (name: string, rows: object[]) => [
  table(name, { columns: columns({ id: "long", cents: "long" }) }),
  job(`load-${name}`, { target: name, mode: "append", source: { rows }, engine: "embedded" }),
];

function shop(view: string) {
  return localProject()
    .write({
      "paid.sql": view,
      "total.sql": `WITH orders AS (SELECT * FROM staging.paid)
        SELECT paid.id, paid.cents + o.cents AS cents
        FROM staging.paid JOIN orders USING (id) JOIN us.orders o ON o.id = paid.id; -- both shops\n`,
    })
    .declare(
      ...loaded("eu.orders", [
        { id: 1, cents: 5 },
        { id: 2, cents: 0 },
      ]),
      ...loaded("us.orders", [
        { id: 1, cents: 10 },
        { id: 2, cents: 20 },
      ]),
      { ...table("staging.paid", { sqlFile: "paid.sql" }), kind: "View" },
      table("totals"),
      job("total", { target: "totals", mode: "overwrite", source: { sqlFile: "total.sql" } }),
    );
}

test.each(["embedded", "spark"] as const)("dotted names and views on %s", async (engine) => {
  const project = shop("SELECT orders.id, eu.orders.cents\nFROM eu.orders\nWHERE cents > 0;\n");
  await project.apply({ targets: ["*.orders"] });
  await project.settle({ engine });
  expect(await project.rows("totals")).toEqual([{ id: 1, cents: 15 }]);

  for (const sql of [
    "SELECT id,\n\n  centz\nFROM eu.orders",
    "SELECT id\nFROM eu.orders\nWHERE id = = 1\nLIMIT 1",
  ]) {
    const [error] = errorsOf(await project.write({ "paid.sql": sql }).plan({ engine }));
    expect(error).toMatchObject({ file: "paid.sql", line: 3 });
  }
});

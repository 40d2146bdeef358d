import { expect, test } from "vitest";
import { append, order, orders, outcomes, UNIQUE } from "../checks/support.js";
import { cliProject } from "../support/project.js";

test("check exits with 0, with 2 when a check fails, and with 1 when one cannot be run", async () => {
  const project = cliProject().declare(
    orders(UNIQUE),
    append("load", "orders", [order(1), order(2, 1, 777)]),
  );
  await project.inProcess.settle();
  expect(await project.run("check")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("1 passed"),
  });

  project.declare(orders({ ...UNIQUE, sane: { expect: "amount < 100" } }));
  const json = await project.run("check", "--format", "json");
  expect([json.status, outcomes(JSON.parse(json.stdout))]).toEqual([2, { one: [0, true], sane: [1, false] }]);
  expect(json.stdout).not.toContain("777");
  const comment = await project.run("check", "--format", "markdown", "--sample", "1");
  expect(comment).toMatchObject({ status: 2, stdout: expect.stringMatching(/1 failed, 1 passed.*777/s) });

  project.declare(orders({ odd: { sql: "SELECT nothing FROM orders" } }));
  expect(await project.run("check")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("cannot be run"),
  });
});

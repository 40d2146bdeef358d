import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { cliProject, columns, job, table } from "../support/project.js";
import { sweepSize } from "../support/sweep.js";

const COLUMNS = columns({ id: "long", name: "string" });
const people = table("people", { columns: COLUMNS });
const load = job("load", { target: "people", source: { path: "in" }, mode: "append" });

test("a plan that is killed at any point is finished by applying it again", async () => {
  const history = columns({ id: "long", name: "string", valid_from: "timestamp", valid_to: "timestamp" });
  const scd2 = {
    keys: ["id"],
    input: "snapshot",
    effectiveAt: "at",
    validFrom: "valid_from",
    validTo: "valid_to",
  };
  const template = cliProject()
    .declare(
      people,
      load,
      table("copy", { columns: COLUMNS }),
      job("follow", { target: "copy", source: { table: "people" }, mode: "append" }),
      table("twin", { from: { clone: "people" }, features: ["deletionVectors"] }),
      table("history", { columns: history }),
      job("track", {
        target: "history",
        source: { path: "snapshots" },
        mode: "scd2",
        scd2,
        incremental: true,
      }),
    )
    .write({
      "in/1.csv": "id,name\n1,a\n",
      "snapshots/1.csv": "id,name,at\n1,a,2026-01-01\n",
      "snapshots/2.csv": "id,name,at\n1,b,2026-01-02\n",
    });
  expect((await template.run("plan", "--out", "plan.json")).status).toBe(0);
  template.write({
    "in/late.csv": "id,name\n2,late\n",
    "snapshots/3.csv": "id,name,at\n1,late,2026-01-03\n",
  });

  const NODE_OPTIONS = `--import ${pathToFileURL(resolve("test/acceptance/signal-at.mjs"))}`;
  const applyIn = (project, SIGNAL_AT?: string) =>
    runCli(["apply", "plan.json"], { cwd: project.folder, env: { NODE_OPTIONS, SIGNAL_AT } });
  const stateOf = (project) =>
    Promise.all(
      ["people", "copy", "twin", "history"].map(async (name) => [
        await project.version(name),
        await project.rows(name),
      ]),
    );
  const whole = template.copy();
  const changes = Number(/(\d+) changes/.exec((await applyIn(whole)).stderr)[1]);
  const expected = await stateOf(whole);
  expect(JSON.stringify(expected)).not.toContain("late");

  const stride = Math.ceil(changes / sweepSize({ slice: 5, full: changes }));
  for (let moment = changes - 1; moment > 0; moment -= stride) {
    const project = template.copy();
    expect((await applyIn(project, `SIGKILL ${moment}`)).status).toBeNull();
    const { status, stderr } = await applyIn(project);
    if (status !== 0) expect(stderr, `killed at ${moment}`).toContain("already-applied");
    expect(await stateOf(project), `killed at ${moment}`).toEqual(expected);
  }
});

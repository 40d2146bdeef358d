import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { parse } from "yaml";
import { runCli } from "../support/cli.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { commitAll, git } from "../support/git.js";
import { cliProject, columns, job, table } from "../support/project.js";
import { installActionlint } from "./support/install-servers.js";
import { deltaRs } from "./support/peers.js";

test("a change goes from a branch to the lake, and an outside change is found and undone", async () => {
  const people = (more = {}) =>
    table("people", {
      columns: columns({ id: "long", name: "string", ...more }),
      properties: { "delta.checkpointInterval": 50 },
    });
  const load = job("load", {
    target: "people",
    source: { path: "people.csv" },
    mode: "merge",
    merge: { keys: ["id"] },
  });
  const project = cliProject({ root: temporaryFolder() })
    .declare(people(), load)
    .write({ "people.csv": "id,name\n1,a\n" });
  const location = project.location("people");
  commitAll(project.folder);
  await project.settle();

  git(project.folder, "switch", "--quiet", "--create", "add-tier");
  project.declare(people({ tier: "string" }), load).write({ "people.csv": "id,name,tier\n1,a,gold\n2,b,\n" });
  const commit = commitAll(project.folder);
  expect(await project.run("diff", "main")).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/\+ column +tier +string/),
  });
  const file = join(temporaryFolder(), "plan.json");
  expect(await project.run("plan", "--out", file)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("1 to insert, 1 to update"),
  });

  const cwd = temporaryFolder();
  git(cwd, "clone", "--quiet", project.folder, ".");
  const inClone = (...args: string[]) => runCli(args, { cwd });
  expect((await inClone("apply", file)).status).toBe(0);
  expect(await deltaRs.query(location, "SELECT id, tier FROM t ORDER BY id")).toEqual([
    { id: 1, tier: "gold" },
    { id: 2, tier: null },
  ]);
  expect(JSON.parse((await inClone("history", "people", "--format", "json")).stdout)[0]).toMatchObject({
    job: "load",
    gitCommit: commit,
  });
  expect((await inClone("drift")).status).toBe(0);

  const altered = await deltaRs.python(
    `
    from deltalake import DeltaTable
    DeltaTable(args).alter.set_table_properties({"delta.checkpointInterval": "7"})
    result = DeltaTable(args).version()`,
    location,
  );
  const drift = await inClone("drift");
  expect(drift.status).toBe(2);
  expect(drift.stdout).toMatch(
    new RegExp(`version ${altered}, 20\\S+: SET TBLPROPERTIES by delta-rs.*\\n.*checkpointInterval`),
  );

  expect((await inClone("apply", "--auto-approve")).status).toBe(0);
  expect(await inClone("plan", "--detailed-exitcode")).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("No changes."),
  });
  expect((await inClone("drift")).status).toBe(0);
});

test("the example workflows, and their inputs to the Action, are clean under actionlint", async () => {
  const actionlint = await installActionlint();
  const workflows = readdirSync("examples/ci").filter((name) => name.startsWith("github-"));
  expect(workflows).toHaveLength(3);
  const repository = writeFiles(temporaryFolder(), { "action.yml": readFileSync("action.yml") });
  for (const name of workflows) {
    const text = readFileSync(join("examples/ci", name), "utf8");
    // Only of a local action does actionlint know the inputs.
    writeFiles(repository, {
      [`.github/workflows/${name}`]: text,
      [`.github/workflows/local-${name}`]: text.replace("YOUR-ORG/deltaform@main", "./"),
    });
  }
  commitAll(repository);
  expect(execFileSync(actionlint, { cwd: repository, encoding: "utf8" })).toBe("");
});

test("the commands of the GitLab example run", async () => {
  const jobs = parse(readFileSync("examples/ci/gitlab-ci.yml", "utf8"));
  const root = temporaryFolder();
  const project = cliProject().declare(
    { apiVersion: "deltaform/v1", kind: "Project", warehouse: root, environments: { prod: {} } },
    table("people", { columns: columns({ id: "long" }) }),
  );
  const env = {
    ...process.env,
    LAKE_URL: root,
    CI_MERGE_REQUEST_DIFF_BASE_SHA: commitAll(project.folder),
    CLI: inject("cliPath"),
  };
  const printed = ["review-fork", ".plan", "apply", "drift"].map((name) =>
    execFileSync("sh", ["-ec", jobs[name].script.join("\n").replaceAll("npx deltaform", 'node "$CLI"')], {
      cwd: project.folder,
      env,
      stdio: "pipe",
    }),
  );
  expect(printed.join()).toMatch(/No changes.*create.*No drift/s);
});

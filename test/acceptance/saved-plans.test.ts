import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { commitAll, git } from "../support/git.js";
import { cliProject, columns, job, table } from "../support/project.js";

const COLUMNS = columns({ id: "long", name: "string" });
const people = table("people", { columns: COLUMNS });
const load = job("load", { target: "people", source: { path: "in" }, mode: "append" });
const newProject = (lake?) => cliProject(lake).declare(people, load).write({ "in/1.csv": "id,name\n1,a\n" });

test("a plan is applied from any folder of another checkout, without a question", async () => {
  const project = newProject({ root: temporaryFolder() });
  const [repository, clone, file] = [
    temporaryFolder(),
    temporaryFolder(),
    join(temporaryFolder(), "plan.json"),
  ];
  cpSync(project.folder, join(repository, "teams/sales"), { recursive: true });
  const commit = commitAll(repository);
  const planned = await runCli(["plan", "--out", file], { cwd: join(repository, "teams/sales") });
  expect(planned.status, planned.stderr).toBe(0);
  expect(readFileSync(file, "utf8")).not.toContain(repository);

  git(clone, "clone", "--quiet", repository, ".");
  const applied = await runCli(["apply", file], { cwd: clone });
  expect(applied.status, applied.stderr).toBe(0);
  await project.expectSettled();
  const [last] = JSON.parse((await project.run("history", "people", "--format", "json")).stdout);
  expect(last).toMatchObject({ job: "load", gitCommit: commit });
  expect(planned.stdout).toContain(last.planId);
  expect((await project.run("history", "people")).stdout).toContain(commit.slice(0, 12));

  const again = await runCli(["apply", file, "--format", "json"], { cwd: clone });
  expect([again.status, JSON.parse(again.stdout).diagnostics[0].code]).toEqual([1, "already-applied"]);
});

test("a commit says when its manifests were not those of the Git commit", async () => {
  const project = newProject();
  commitAll(project.folder);
  await project.declare({ ...people, description: "Uncommitted" }).settle();
  expect((await project.run("history", "people")).stdout).toMatch(/[0-9a-f]{12}-dirty/);
});

test("flags that would change a saved plan are refused", async () => {
  const project = newProject();
  await project.run("plan", "--out", "plan.json");
  for (const flags of [
    ["--target", "people"],
    ["--env", "prod"],
    ["--allow", "rewrites-data"],
    ["--keep-going"],
  ]) {
    const { status, stderr } = await project.run("apply", "plan.json", ...flags);
    expect([status, stderr]).toEqual([1, expect.stringContaining(`which ${flags[0]} would change`)]);
  }
  expect((await project.run("apply", "other.json")).stderr).toMatch(/other\.json cannot be read/);
  expect(project.exists("lake")).toBe(false);
});

test("--expect-plan applies that plan alone, and shows any other", async () => {
  const project = newProject();
  const { id } = await project.plan();
  const late = project.copy().write({ "in/2.csv": "id,name\n2,b\n" });
  const refused = await late.run("apply", "--expect-plan", id);
  expect([refused.status, late.exists("lake")]).toEqual([1, false]);
  expect(refused.stderr).toMatch(/2\.csv.*stale-plan/s);

  const clone = project.copy();
  expect((await clone.run("apply", "--expect-plan", id)).status).toBe(0);
  await clone.expectSettled();
});

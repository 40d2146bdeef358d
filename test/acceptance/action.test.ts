// The Action's script, in real clones of a real repository, as the runner would start it.
import { execFile, execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, inject, test } from "vitest";
import { parse } from "yaml";
import { DeltaTable } from "../../src/index.js";
import { temporaryFolder, writeFiles } from "../support/folders.js";
import { commitAll, git } from "../support/git.js";
import { BOT, startGitHub } from "../support/github.js";
import { cliProject, columns, job, table } from "../support/project.js";

const dist = dirname(inject("cliPath"));
const declared = parse(readFileSync("action.yml", "utf8")).inputs;
const DEFAULTS = Object.fromEntries(
  Object.keys(declared).map((name) => [name, declared[name].default ?? ""]),
);
const people = (keys = {}) => table("people", { columns: columns({ id: "long" }), ...keys });

beforeAll(() => void execFileSync(process.execPath, ["action/build.mjs", dist]));

/** A repository with an open pull request that adds a job. Its lake and its inbox lie outside it. */
async function openPullRequest(headRepository = "acme/lake") {
  const github = await startGitHub();
  const [inbox, temp] = [writeFiles(temporaryFolder(), { "1.csv": "id\n1\n" }), temporaryFolder()];
  const project = cliProject({ root: temporaryFolder() }).declare(people());
  const load = job("load", { target: "people", source: { path: inbox }, mode: "append" });
  const base = { sha: commitAll(project.folder), repo: { full_name: "acme/lake" } };
  await project.settle();
  git(project.folder, "switch", "--quiet", "--create", "change");
  const push = (...documents: object[]) => {
    const head = {
      sha: commitAll(project.declare(...documents, load).folder),
      repo: { full_name: headRepository },
    };
    github.pullRequest = { number: 7, state: "open", merged_at: null, merge_commit_sha: null, head, base };
  };
  push(people());

  const merge = () => {
    git(project.folder, "switch", "--quiet", "main");
    git(project.folder, "merge", "--quiet", "--no-ff", "--no-edit", "change");
    const merge_commit_sha = git(project.folder, "rev-parse", "HEAD");
    Object.assign(github.pullRequest, {
      state: "closed",
      merged_at: "2026-01-01T00:00:00Z",
      merge_commit_sha,
    });
  };

  const run = async (
    inputs: object,
    event = github.pullRequest.merged_at ? {} : { pull_request: github.pullRequest },
  ) => {
    const workspace = temporaryFolder();
    git(workspace, "clone", "--quiet", "--depth=1", `file://${project.folder}`, ".");
    const files = writeFiles(temporaryFolder(), { event: JSON.stringify(event), output: "", summary: "" });
    const env = {
      PATH: process.env.PATH,
      DELTAFORM_ACTION_INPUTS: JSON.stringify({ ...DEFAULTS, token: "the-token", ...inputs }),
      GITHUB_ACTIONS: "true",
      GITHUB_API_URL: github.url,
      GITHUB_SERVER_URL: github.url,
      GITHUB_REPOSITORY: "acme/lake",
      GITHUB_RUN_ID: "42",
      GITHUB_SHA: git(workspace, "rev-parse", "HEAD"),
      GITHUB_WORKSPACE: workspace,
      GITHUB_EVENT_PATH: join(files, "event"),
      GITHUB_OUTPUT: join(files, "output"),
      GITHUB_STEP_SUMMARY: join(files, "summary"),
      RUNNER_TEMP: temp,
    };
    const outcome = await new Promise((resolve) =>
      execFile(
        process.execPath,
        [join(dist, "action.mjs")],
        { cwd: workspace, env },
        (error, stdout, stderr) => resolve({ status: error?.code ?? 0, log: stdout + stderr }),
      ),
    );
    const written = readFileSync(env.GITHUB_OUTPUT, "utf8").matchAll(/^(.+)<<(.+)\n(.*)\n\2$/gm);
    const outputs = Object.fromEntries(Array.from(written, ([, name, , value]) => [name, value]));
    return { ...outcome, outputs, summary: readFileSync(env.GITHUB_STEP_SUMMARY, "utf8") };
  };
  const ours = () => github.comments.filter(({ user }) => user === BOT).map(({ body }) => body);
  return { github, project, inbox, push, merge, run, ours };
}

test("one comment is kept up to date across pages, and its plan is applied on merge", async () => {
  const { github, project, push, merge, run, ours } = await openPullRequest();
  const chatter = (body: string) =>
    github.comments.push({ id: github.comments.length + 1, user: { login: "visitor" }, body });
  for (let count = 0; count < 230; count++) chatter("A remark");
  expect(await run({ command: "plan" })).toMatchObject({ status: 0, outputs: { changes: "true" } });
  chatter(ours()[0].replace(/plan=\w+/, `plan=${"f".repeat(20)}`));

  push(people({ description: "Second push" }));
  github.failuresToCome = 1;
  const { outputs } = await run({ command: "plan" });
  expect(ours()).toEqual([expect.stringContaining("Second push")]);
  expect(await project.version("people")).toBe(0);

  merge();
  expect(await run({ command: "apply" })).toMatchObject({
    status: 0,
    outputs: { "plan-id": outputs["plan-id"] },
  });
  expect(ours()[1]).toContain("2 steps applied");
  await project.expectSettled();
  expect((await run({ command: "apply" })).status).toBe(0);

  expect(await run({ command: "drift", token: "" })).toMatchObject({
    status: 0,
    outputs: { changes: "false" },
  });
  await DeltaTable.write(project.location("people"), [{ id: 9n }]);
  expect(await run({ command: "drift" })).toMatchObject({
    status: 1,
    summary: expect.stringContaining("| `people` | rows | 3 |"),
  });
});

test("input that arrived after the review refuses a merge's apply, until someone names the new plan", async () => {
  const { project, inbox, merge, run, ours } = await openPullRequest();
  await run({ command: "plan" });
  writeFiles(inbox, { "2.csv": "id\n2\n" });
  merge();
  expect((await run({ command: "apply" })).status).toBe(1);
  expect(await project.rows("people")).toEqual([]);
  const [, planId] = /plan-id (\w+)/.exec(ours()[1]);
  expect((await run({ command: "apply", "plan-id": planId })).status).toBe(0);
  expect(await project.rows("people")).toHaveLength(2);
});

test("a saved plan leaves that input pending instead", async () => {
  const { project, inbox, merge, run } = await openPullRequest();
  expect((await run({ command: "plan", "saved-plan": "true" })).outputs.artifact).toMatch(/^deltaform-plan-/);
  writeFiles(inbox, { "2.csv": "id\n2\n" });
  merge();
  expect((await run({ command: "apply", "saved-plan": "true" })).status).toBe(0);
  expect(await project.rows("people")).toEqual([{ id: 1 }]);
});

test("a push after the last plan is not applied, and a slow run does not replace a later comment", async () => {
  const { github, project, push, merge, run, ours } = await openPullRequest();
  await run({ command: "plan" });
  const before = ours();
  push(people({ description: "Never planned" }));
  const event = { pull_request: structuredClone(github.pullRequest) };
  github.pullRequest.state = "closed";
  await run({ command: "plan" }, event);
  expect(ours()).toEqual(before);
  merge();
  expect(await run({ command: "apply" })).toMatchObject({
    status: 1,
    log: expect.stringContaining("no plan of this commit"),
  });
  expect(await project.version("people")).toBe(0);
});

test("a reply that is cut off never leads to a second comment", async () => {
  const { github, run, ours } = await openPullRequest();
  github.repliesToCut = ["POST /issues/7/comments", "GET /issues/7/comments"];
  expect(await run({ command: "plan" })).toMatchObject({
    status: 1,
    log: expect.stringContaining("::error title=deltaform::GitHub did not take POST"),
  });
  expect((await run({ command: "plan" })).status).toBe(0);
  expect(github.repliesToCut).toEqual([]);
  expect(ours()).toHaveLength(1);
});

test("a fork gets a confined diff, in the summary where it may not comment", async () => {
  const { github, project, inbox, run } = await openPullRequest("visitor/lake");
  github.isReadOnly = true;
  expect(await run({ command: "plan" })).toMatchObject({
    status: 1,
    log: expect.stringContaining("not-confined"),
  });
  const confine = `${project.lake.root}\n${inbox}`;
  expect(await run({ command: "plan", confine })).toMatchObject({
    status: 0,
    summary: expect.stringContaining("add job `load`"),
  });
});

test("inputs are never read by a shell, and bad ones are named", async () => {
  const { run } = await openPullRequest();
  expect((await run({ command: "plan", target: "$(echo people)" })).log).toContain('"$(echo people)"');
  expect(await run({ command: "destroy" })).toMatchObject({
    status: 1,
    log: expect.stringContaining("Choose from plan"),
  });
  expect((await run({ command: "apply" })).log).toContain("is not merged");
});

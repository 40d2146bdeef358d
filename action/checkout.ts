// The Git checkout that holds the project.
import { existsSync, realpathSync } from "node:fs";
import { sep } from "node:path";
import { getExecOutput } from "@actions/exec";
import { DeltaformError } from "../src/core/errors.js";
import type { PullRequest } from "./github.js";
import { runnerVariable } from "./runner.js";

/**
 * The commit that the pull request is to be compared with. It refuses a checkout of anything but the pull request,
 * whose plan would be posted under the wrong name.
 */
export async function baseOfCheckout(project: string, { head, base, number }: PullRequest): Promise<string> {
  assertInWorkspace(project);
  if ((await git(project, "rev-parse", "HEAD")) === head.sha) return base.sha;
  // The commit's own text names its parents even in a shallow clone.
  const header = (await git(project, "cat-file", "commit", "HEAD"))?.split("\n\n")[0] ?? "";
  const [first, second] = [...header.matchAll(/^parent (\w+)$/gm)].map(([, commit]) => commit);
  if (first && second === head.sha) return first;
  throw new DeltaformError(
    "wrong-checkout",
    `What is checked out is not pull request ${number} at ${head.sha}.`,
    {
      fix: "Run actions/checkout first, on the pull_request event and with its default ref.",
    },
  );
}

export async function fetchIfMissing(project: string, commit: string): Promise<void> {
  if ((await git(project, "cat-file", "-e", `${commit}^{commit}`)) !== undefined) return;
  if ((await git(project, "fetch", "--no-tags", "--depth=1", "origin", commit)) !== undefined) return;
  throw new DeltaformError(
    "missing-base",
    `The base commit ${commit} is not in the checkout, and cannot be fetched.`,
    {
      fix: "Give actions/checkout fetch-depth: 2.",
    },
  );
}

/** A branch can make the project's folder itself a link to somewhere else. */
function assertInWorkspace(project: string): void {
  const workspace = realpathSync(runnerVariable("GITHUB_WORKSPACE"));
  if (existsSync(project) && (realpathSync(project) + sep).startsWith(workspace + sep)) return;
  throw new DeltaformError("bad-input", `The project ${project} is not a folder of the workspace.`, {
    fix: "Run actions/checkout first, and give the input project a folder of the repository.",
  });
}

/** Undefined when Git fails. */
function git(folder: string, ...args: string[]): Promise<string | undefined> {
  const env = { ...process.env, GIT_TERMINAL_PROMPT: "0" };
  return getExecOutput("git", args, { cwd: folder, env, silent: true }).then(
    ({ stdout }) => stdout.trim(),
    () => undefined,
  );
}

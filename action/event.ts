// The pull request that a workflow run is about.
import { readFileSync } from "node:fs";
import { DeltaformError } from "../src/core/errors.js";
import type { GitHub, PullRequest } from "./github.js";
import { runnerVariable } from "./runner.js";

export function eventPullRequest(): PullRequest | undefined {
  return JSON.parse(readFileSync(runnerVariable("GITHUB_EVENT_PATH"), "utf8")).pull_request;
}

export function isFromFork({ head, base }: PullRequest): boolean {
  return !head.repo || head.repo.full_name !== base.repo?.full_name;
}

/** The pull request whose merge made this run's commit. Undefined for a commit that was pushed directly. */
export async function mergedPullRequest(github: GitHub): Promise<PullRequest | undefined> {
  const named = eventPullRequest();
  if (named && !named.merged_at) {
    throw new DeltaformError(
      "not-merged",
      `Pull request ${named.number} is not merged, so nothing was applied.`,
      {
        fix: "Run apply on a push to the main branch.",
      },
    );
  }
  if (named) return named;
  const commit = runnerVariable("GITHUB_SHA");
  return (await github.pullRequestsOf(commit)).find(
    (one) => one.merged_at && one.merge_commit_sha === commit,
  );
}

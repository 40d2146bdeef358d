// Shows what a pull request would change.
import { mkdirSync } from "node:fs";
import { context } from "@actions/github";
import { DeltaformError } from "../src/core/errors.js";
import { baseOfCheckout, fetchIfMissing } from "./checkout.js";
import { Comments } from "./comments.js";
import { deltaform } from "./deltaform.js";
import { eventPullRequest, type GitHub, isFromFork, type PullRequest } from "./github.js";
import { type Inputs, savedPlanOf } from "./inputs.js";
import { annotate, setOutputs } from "./runner.js";

export async function plan(inputs: Inputs, github: GitHub): Promise<boolean> {
  const pullRequest = eventPullRequest();
  if (pullRequest && isFromFork(pullRequest)) return diff(inputs, github);
  if (pullRequest) await baseOfCheckout(inputs.project, pullRequest);

  const saved = inputs.savesPlan ? savedPlanOf(inputs) : undefined;
  if (saved) mkdirSync(saved.folder, { recursive: true });
  const flags = [...inputs.flagsOf("plan"), "--detailed-exitcode", ...(saved ? [`--out=${saved.file}`] : [])];
  const { hasFailed, hasChanges, planId, markdown } = await deltaform("plan", [inputs.project, ...flags]);
  if (!hasFailed) setOutputs({ changes: hasChanges, "plan-id": planId, ...(hasChanges && saved) });

  if (pullRequest && (await isCurrent(github, pullRequest))) {
    const run = { head: pullRequest.head.sha, runId: String(context.runId) };
    const review = !hasFailed && planId ? { ...run, planId, hasChanges } : undefined;
    await new Comments(github, inputs, pullRequest.number).put("plan", markdown, review);
  }
  return !hasFailed;
}

/** Compares the manifests with those of the base commit. It runs with --confine and needs no credentials. */
export async function diff(inputs: Inputs, github: GitHub): Promise<boolean> {
  const pullRequest = eventPullRequest();
  if (!pullRequest) {
    throw new DeltaformError("bad-input", "The command diff needs a pull request.", {
      fix: "Run it on the pull_request event.",
    });
  }
  const base = await baseOfCheckout(inputs.project, pullRequest);
  await fetchIfMissing(inputs.project, base);
  const flags = [...inputs.flagsOf("diff"), "--confine", "--detailed-exitcode"];
  const { hasFailed, hasChanges, markdown } = await deltaform("diff", [base, inputs.project, ...flags]);
  if (!hasFailed) setOutputs({ changes: hasChanges });
  try {
    if (await isCurrent(github, pullRequest))
      await new Comments(github, inputs, pullRequest.number).put("diff", markdown);
  } catch (error) {
    // GitHub gives a fork's run a token that cannot write.
    if (!(error instanceof DeltaformError && error.code === "github-denied")) throw error;
    annotate("notice", "This run may not comment. The diff is in its summary.");
  }
  return !hasFailed;
}

/** A slow run must not replace the plan of a later commit, nor the one that was reviewed before a merge. */
async function isCurrent(github: GitHub, { number, head }: PullRequest): Promise<boolean> {
  const now = await github.pullRequest(number);
  if (now.state === "open" && now.head.sha === head.sha) return true;
  annotate("notice", "The pull request has moved on or is closed, so its comment stays as it is.");
  return false;
}

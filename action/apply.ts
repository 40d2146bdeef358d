// Applies what was reviewed, and nothing else.
import { existsSync } from "node:fs";
import { messageOf } from "../src/core/errors.js";
import { Comments, type Review } from "./comments.js";
import { deltaform, type Outcome } from "./deltaform.js";
import type { GitHub, PullRequest } from "./github.js";
import { type Inputs, savedPlanOf } from "./inputs.js";
import { addToSummary, annotate, setOutputs } from "./runner.js";

export async function apply(inputs: Inputs, github: GitHub): Promise<boolean> {
  const pullRequest = await github.mergedPullRequest();
  const review = await findReview(inputs, github, pullRequest);
  if (review && !review.hasChanges) {
    annotate("notice", "The reviewed plan had no changes, so nothing was applied.");
    return true;
  }
  const comment = async (markdown: string): Promise<void> => {
    if (!pullRequest) return;
    // The job's status reports on the tables, so a comment that cannot be posted is only a warning.
    await new Comments(github, inputs, pullRequest.number)
      .put("apply", markdown)
      .catch((error: unknown) => annotate("warning", messageOf(error)));
  };

  const planId = inputs.planId ?? review?.planId;
  const attempt = planId === undefined ? undefined : await applyPlan(inputs, planId, review !== undefined);
  if (attempt && !attempt.hasFailed) {
    setOutputs({ "plan-id": planId });
    await comment(attempt.markdown);
    return true;
  }

  const pending = await deltaform("plan", [inputs.project, ...inputs.flagsOf("plan"), "--detailed-exitcode"]);
  if (!pending.hasFailed && !pending.hasChanges) {
    annotate("notice", "The tables match the manifests, so nothing is left to apply.");
    return true;
  }
  const advice = [
    attempt
      ? "The plan was not applied in full."
      : "Nothing was applied: no plan of this commit was reviewed.",
    pending.hasFailed
      ? "The summary of the run shows what stands in the way of a new plan."
      : `The summary of the run shows what is pending. To apply that, run the workflow with plan-id ${pending.planId}.`,
  ].join(" ");
  annotate("error", advice);
  await addToSummary(`> ${advice}`);
  await comment(`> ${advice}\n\n${(attempt ?? pending).markdown}`);
  return false;
}

/** Tells the next step which artifact to download. */
export async function findSavedPlan(inputs: Inputs, github: GitHub): Promise<boolean> {
  const review = await findReview(inputs, github, await github.mergedPullRequest());
  if (review?.hasChanges) setOutputs({ ...savedPlanOf(inputs), "run-id": review.runId });
  return true;
}

/** The review of the pull request's last commit. Undefined when the input plan-id names the plan instead. */
async function findReview(
  inputs: Inputs,
  github: GitHub,
  pullRequest: PullRequest | undefined,
): Promise<Review | undefined> {
  if (!pullRequest || inputs.planId !== undefined) return undefined;
  const review = await new Comments(github, inputs, pullRequest.number).review();
  return review?.head === pullRequest.head.sha ? review : undefined;
}

function applyPlan(inputs: Inputs, planId: string, isFromReview: boolean): Promise<Outcome> {
  const expected = `--expect-plan=${planId}`;
  if (inputs.savesPlan && isFromReview) {
    const { file } = savedPlanOf(inputs);
    if (existsSync(file))
      return deltaform("apply", [
        file,
        `--project=${inputs.project}`,
        expected,
        ...inputs.flagsOf("apply-file"),
      ]);
    annotate(
      "warning",
      "The saved plan could not be downloaded. Planning afresh, and expecting the same id.",
    );
  }
  return deltaform("apply", [inputs.project, expected, ...inputs.flagsOf("apply")]);
}

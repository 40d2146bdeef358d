// Applies what was reviewed, and nothing else.
import { existsSync } from "node:fs";
import { messageOf } from "../src/core/errors.js";
import { Comments, type Review } from "./comments.js";
import { deltaform, type Outcome } from "./deltaform.js";
import { mergedPullRequest } from "./event.js";
import type { GitHub, PullRequest } from "./github.js";
import type { Inputs } from "./inputs.js";
import { announce, setOutputs, summarize } from "./runner.js";
import { savedPlanOf } from "./saved-plan.js";

export async function apply(inputs: Inputs, github: GitHub): Promise<boolean> {
  const pullRequest = await mergedPullRequest(github);
  const review = await findReview(inputs, github, pullRequest);
  if (review && !review.hasChanges) {
    announce("notice", "The reviewed plan had no changes, so nothing was applied.");
    return true;
  }
  const tell = async (markdown: string): Promise<void> => {
    if (!pullRequest) return;
    // The job's status is to say what became of the tables, whatever becomes of the comment.
    await new Comments(github, inputs, pullRequest.number)
      .put("apply", markdown)
      .catch((error: unknown) => announce("warning", messageOf(error)));
  };

  const planId = inputs.planId ?? review?.planId;
  const attempt = planId === undefined ? undefined : await applyPlan(inputs, planId, review !== undefined);
  if (attempt && !attempt.hasFailed) {
    setOutputs({ "plan-id": planId });
    await tell(attempt.markdown);
    return true;
  }

  const pending = await deltaform("plan", [inputs.project, ...inputs.flagsOf("plan"), "--detailed-exitcode"]);
  if (!pending.hasFailed && !pending.hasChanges) {
    announce("notice", "The tables match the manifests, so nothing is left to apply.");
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
  announce("error", advice);
  summarize(`> ${advice}`);
  await tell(`> ${advice}\n\n${(attempt ?? pending).markdown}`);
  return false;
}

/** Tells the next step which artifact to download. */
export async function findSavedPlan(inputs: Inputs, github: GitHub): Promise<boolean> {
  const review = await findReview(inputs, github, await mergedPullRequest(github));
  if (review?.hasChanges) setOutputs({ ...savedPlanOf(inputs), "run-id": review.runId });
  return true;
}

/** The review of the very commit that was merged. The input plan-id stands in its place. */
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
    announce(
      "warning",
      "The saved plan could not be downloaded. Planning afresh, and expecting the same id.",
    );
  }
  return deltaform("apply", [inputs.project, expected, ...inputs.flagsOf("apply")]);
}

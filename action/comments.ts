// The Action's pull request comments. A hidden first line identifies each one, so that a later run can update it.
// A plan's comment has a second hidden line, which tells the apply what was reviewed.
import { DeltaformError } from "../src/core/errors.js";
import type { Comment, GitHub } from "./github.js";
import { type Inputs, isPlanId } from "./inputs.js";
import { runUrl } from "./runner.js";

/** What a plan's comment showed to its reviewers. */
export interface Review {
  /** The pull request's last commit at the time. */
  readonly head: string;
  readonly planId: string;
  readonly hasChanges: boolean;
  /** The workflow run that holds the saved plan, if any. */
  readonly runId: string;
}

type Topic = "plan" | "diff" | "apply";

const REVIEW_LINE = /^<!-- deltaform-review head=(\w+) plan=(\w+) changes=(true|false) run=(\d+) -->$/;

export class Comments {
  constructor(
    private readonly github: GitHub,
    private readonly inputs: Inputs,
    private readonly pullRequest: number,
  ) {}

  /** Adds the topic's comment, or replaces its text. */
  async put(topic: Topic, markdown: string, review?: Review): Promise<void> {
    const hidden = [this.#marker(topic), ...(review ? [reviewLine(review)] : [])];
    const body = `${hidden.join("\n")}\n${markdown}\n\n<sub>[Workflow run](${runUrl()})</sub>`;
    const existing = await this.#find(topic);
    if (existing) {
      await this.github.editComment(existing.id, body);
      return;
    }
    const added = await this.github.addComment(this.pullRequest, body);
    if (this.#isOurs(added)) return;
    throw new DeltaformError(
      "bad-input",
      `The token comments as ${added.user?.login}, not as ${this.inputs.commentAuthor}.`,
      {
        fix: `Set the input comment-author to ${added.user?.login}, or the comment will not be found again.`,
      },
    );
  }

  /** Undefined when no plan was shown, or the one shown was blocked. */
  async review(): Promise<Review | undefined> {
    const line = (await this.#find("plan"))?.body?.split(/\r?\n/)[1] ?? "";
    const [, head, planId, changes, runId] = REVIEW_LINE.exec(line) ?? [];
    if (!head || !planId || !runId || !isPlanId(planId)) return undefined;
    return { head, planId, hasChanges: changes === "true", runId };
  }

  async #find(topic: Topic): Promise<Comment | undefined> {
    const comments = await this.github.comments(this.pullRequest);
    return comments.findLast(
      (comment) => this.#isOurs(comment) && comment.body?.startsWith(this.#marker(topic)),
    );
  }

  /** Anyone can write a comment that starts with our marker. */
  #isOurs({ user }: Comment): boolean {
    return user?.login.toLowerCase() === this.inputs.commentAuthor.toLowerCase();
  }

  #marker(topic: Topic): string {
    return `<!-- deltaform-action ${topic} ${this.inputs.key} -->`;
  }
}

function reviewLine({ head, planId, hasChanges, runId }: Review): string {
  return `<!-- deltaform-review head=${head} plan=${planId} changes=${hasChanges} run=${runId} -->`;
}

// The few calls that the Action makes to GitHub's REST API, and the pull request that a workflow run is about.
import { context, getOctokit } from "@actions/github";
import pRetry from "p-retry";
import { DeltaformError, messageOf } from "../src/core/errors.js";

export interface PullRequest {
  readonly number: number;
  readonly state: string;
  readonly merged_at: string | null;
  readonly merge_commit_sha: string | null;
  readonly head: Branch;
  readonly base: Branch;
}

interface Branch {
  readonly sha: string;
  /** Null once a fork has been deleted. */
  readonly repo: { readonly full_name: string } | null;
}

export interface Comment {
  readonly id: number;
  readonly body?: string;
  readonly user: { readonly login: string } | null;
}

type Octokit = ReturnType<typeof getOctokit>;

const TIMEOUT_MS = 30_000;
const BACKOFF = { retries: 2, minTimeout: 500, factor: 4 };
const PAGE_SIZE = 100;

export class GitHub {
  readonly #token: string;
  #client: Octokit | undefined;

  constructor(token: string) {
    this.#token = token;
  }

  /** Made on first use, since a drift check needs no token. */
  get #octokit(): Octokit {
    this.#client ??= connect(this.#token);
    return this.#client;
  }

  async pullRequest(number: number): Promise<PullRequest> {
    return (await this.#octokit.rest.pulls.get({ ...context.repo, pull_number: number })).data;
  }

  /** The pull request whose merge made this run's commit. Undefined for a commit that was pushed directly. */
  async mergedPullRequest(): Promise<PullRequest | undefined> {
    const named = eventPullRequest();
    if (named?.merged_at) return named;
    if (named) {
      const message = `Pull request ${named.number} is not merged, so nothing was applied.`;
      throw new DeltaformError("not-merged", message, { fix: "Run apply on a push to the main branch." });
    }
    const { paginate, rest } = this.#octokit;
    const query = { ...context.repo, commit_sha: context.sha, per_page: PAGE_SIZE };
    const candidates = await paginate(rest.repos.listPullRequestsAssociatedWithCommit, query);
    return candidates.find((one) => one.merged_at && one.merge_commit_sha === context.sha);
  }

  /** Oldest first. */
  comments(number: number): Promise<Comment[]> {
    const { paginate, rest } = this.#octokit;
    return paginate(rest.issues.listComments, { ...context.repo, issue_number: number, per_page: PAGE_SIZE });
  }

  async addComment(number: number, body: string): Promise<Comment> {
    const { issues } = this.#octokit.rest;
    return (await issues.createComment({ ...context.repo, issue_number: number, body })).data;
  }

  async editComment(id: number, body: string): Promise<void> {
    await this.#octokit.rest.issues.updateComment({ ...context.repo, comment_id: id, body });
  }
}

export function eventPullRequest(): PullRequest | undefined {
  return context.payload.pull_request as PullRequest | undefined;
}

export function isFromFork({ head, base }: PullRequest): boolean {
  return !head.repo || head.repo.full_name !== base.repo?.full_name;
}

/** A client whose requests time out, are retried where that is safe, and fail with a DeltaformError. */
function connect(token: string): Octokit {
  if (!token) {
    throw new DeltaformError("bad-input", "The input token is empty.", {
      fix: "Leave it out to use the workflow's own token.",
    });
  }
  const octokit = getOctokit(token, { userAgent: "deltaform" });
  octokit.hook.wrap("request", (send, options) => {
    const sendOnce = async (): Promise<Awaited<ReturnType<typeof send>>> => {
      // Octokit's inner hooks read this very object, and would not see a copy.
      options.request = { ...options.request, signal: AbortSignal.timeout(TIMEOUT_MS) };
      const response = await send(options);
      // Octokit takes a body that was cut off for an empty one, which would hide a page of comments.
      if (typeof response.data !== "object") throw new Error("The reply is not complete JSON.");
      return response;
    };
    return pRetry(sendOnce, {
      ...BACKOFF,
      // A POST that seems to have failed may have made its comment.
      shouldRetry: ({ error }) => options.method !== "POST" && isTransient(statusOf(error)),
    }).catch((error: unknown) => {
      const { method, url } = octokit.request.endpoint.parse(options);
      throw failure(`${method} ${new URL(url).pathname}`, error);
    });
  });
  return octokit;
}

/** Undefined when GitHub did not answer. */
function statusOf(error: unknown): number | undefined {
  return (error as { response?: { status: number } }).response?.status;
}

function isTransient(status: number | undefined): boolean {
  return status === undefined || status === 429 || status >= 500;
}

function failure(request: string, error: unknown): DeltaformError {
  const status = statusOf(error);
  const reason = `${status ?? ""} ${messageOf(error).slice(0, 300)}`.trim();
  const message = `GitHub did not take ${request}: ${reason}`;
  return status === 403 || status === 404
    ? new DeltaformError("github-denied", message, {
        fix: "Give the job the permission pull-requests: write.",
      })
    : new DeltaformError("github-failed", message, { fix: "Run the job again." });
}

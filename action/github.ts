// The few calls that the Action makes to GitHub's REST API.
import { setTimeout as sleep } from "node:timers/promises";
import { DeltaformError, messageOf } from "../src/core/errors.js";
import { runnerVariable } from "./runner.js";

export interface PullRequest {
  readonly number: number;
  readonly state: "open" | "closed";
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

const MAX_ATTEMPTS = 3;
const TIMEOUT_MS = 30_000;
const RETRY_PAUSE_MS = 500;

export class GitHub {
  readonly #root = `${runnerVariable("GITHUB_API_URL")}/repos/${runnerVariable("GITHUB_REPOSITORY")}`;
  readonly #token: string;

  constructor(token: string) {
    this.#token = token;
  }

  pullRequest(number: number): Promise<PullRequest> {
    return this.#json("GET", `/pulls/${number}`);
  }

  pullRequestsOf(commit: string): Promise<PullRequest[]> {
    return this.#allPages(`/commits/${commit}/pulls`);
  }

  /** Oldest first. */
  comments(number: number): Promise<Comment[]> {
    return this.#allPages(`/issues/${number}/comments`);
  }

  addComment(number: number, body: string): Promise<Comment> {
    return this.#json("POST", `/issues/${number}/comments`, { body });
  }

  editComment(id: number, body: string): Promise<Comment> {
    return this.#json("PATCH", `/issues/comments/${id}`, { body });
  }

  async #json<T>(method: string, path: string, body?: object): Promise<T> {
    return (await (await this.#request(method, path, body)).json()) as T;
  }

  async #allPages<T>(path: string): Promise<T[]> {
    const items: T[] = [];
    for (let page = 1; ; page++) {
      const response = await this.#request("GET", `${path}?per_page=100&page=${page}`);
      items.push(...((await response.json()) as T[]));
      if (!response.headers.get("link")?.includes('rel="next"')) return items;
    }
  }

  async #request(method: string, path: string, body?: object): Promise<Response> {
    for (let attempt = 1; ; attempt++) {
      const outcome = await fetch(this.#root + path, {
        method,
        headers: {
          accept: "application/vnd.github+json",
          authorization: `Bearer ${this.#token}`,
          "content-type": "application/json",
          "user-agent": "deltaform",
        },
        body: body && JSON.stringify(body),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      }).catch((error: Error) => messageOf(error.cause ?? error));
      if (typeof outcome !== "string" && outcome.ok) return outcome;
      const status = typeof outcome === "string" ? undefined : outcome.status;
      const reason =
        typeof outcome === "string" ? outcome : `${status} ${(await outcome.text()).slice(0, 300)}`;
      // A POST that seems to have failed may have made its comment.
      const mayRetry = method !== "POST" && (status === undefined || status === 429 || status >= 500);
      if (!mayRetry || attempt === MAX_ATTEMPTS) throw failure(`${method} ${path}`, status, reason);
      await sleep(RETRY_PAUSE_MS * attempt ** 2);
    }
  }
}

function failure(request: string, status: number | undefined, reason: string): DeltaformError {
  const message = `GitHub did not take ${request}: ${reason}`;
  return status === 403 || status === 404
    ? new DeltaformError("github-denied", message, {
        fix: "Give the job the permission pull-requests: write.",
      })
    : new DeltaformError("github-failed", message, { fix: "Run the job again." });
}

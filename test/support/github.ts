// A stand-in for the few routes of GitHub's REST API that the Action calls, with its paging and its size limit.
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const BOT = { login: "github-actions[bot]" };

export async function startGitHub() {
  const github = {
    url: "",
    pullRequest: undefined,
    comments: [],
    isReadOnly: false,
    failuresToCome: 0,
    /** Requests, such as "GET /issues/7/comments", that are carried out once with half of their reply lost. */
    repliesToCut: [],
  };
  const routeOf = (request, url: URL) => `${request.method} ${url.pathname.replace("/repos/acme/lake", "")}`;
  const answer = async (request, url: URL) => {
    const route = routeOf(request, url);
    const { pullRequest, comments } = github;
    if (!/^(Bearer|token) the-token$/.test(request.headers.authorization)) return { status: 401 };
    if (github.failuresToCome-- > 0) return { status: 502 };
    if (route === "GET /pulls/7") return { body: pullRequest };
    if (route.startsWith("GET /commits/"))
      return { body: route.includes(pullRequest.merge_commit_sha) ? [pullRequest] : [] };
    if (route === "GET /issues/7/comments") {
      const size = Math.min(100, Number(url.searchParams.get("per_page") ?? 30));
      const page = Number(url.searchParams.get("page") ?? 1);
      url.searchParams.set("page", String(page + 1));
      const headers = page * size < comments.length ? { link: `<${url}>; rel="next"` } : {};
      return { body: comments.slice((page - 1) * size, page * size), headers };
    }
    if (github.isReadOnly) return { status: 403 };
    const { body } = await json(request);
    if (body.length > 65_536) return { status: 422 };
    if (route === "POST /issues/7/comments") {
      comments.push({ id: comments.length + 1, user: BOT, body });
      return { status: 201, body: comments.at(-1) };
    }
    const comment = comments.find(({ id }) => route === `PATCH /issues/comments/${id}`);
    return comment ? { body: Object.assign(comment, { body }) } : { status: 404 };
  };
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, github.url);
    const { status = 200, body = {}, headers } = await answer(request, url);
    const text = JSON.stringify(body);
    response.writeHead(status, { "content-type": "application/json; charset=utf-8", ...headers });
    if (github.repliesToCut[0] !== routeOf(request, url)) return response.end(text);
    github.repliesToCut.shift();
    response.write(text.slice(0, text.length / 2), () => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  github.url = `http://127.0.0.1:${server.address().port}`;
  return github;
}

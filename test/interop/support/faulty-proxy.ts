import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export interface SeenRequest {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  /** The start of the body, which is where a GCS upload names its object. */
  start: string;
}

/**
 * `lose-reply` lets the server act and then cuts the connection; `cut-body` cuts it halfway through the
 * reply, and `stall-body` falls silent there; `stall` neither forwards nor answers, and nor does a status.
 */
export type Fault = "lose-reply" | "cut-body" | "stall-body" | "stall" | { status: number; body?: string };

/** A proxy in front of a test server, for the running test. `rule` may also change the request it is shown. */
export async function startFaultyProxy(target: string) {
  const proxy = {
    endpoint: "",
    seen: [] as SeenRequest[],
    mostAtOnce: 0,
    rule: (_: SeenRequest): Fault | undefined | Promise<Fault | undefined> => undefined,
    /** Fails the next `times` requests that match. */
    fail(matches: (request: SeenRequest) => boolean, fault: Fault, times = 1) {
      let left = times;
      proxy.rule = (seen) => (matches(seen) && left-- > 0 ? fault : undefined);
    },
  };
  const { hostname, port } = new URL(target);
  let open = 0;

  const server = createServer(async (incoming, response) => {
    proxy.mostAtOnce = Math.max(proxy.mostAtOnce, ++open);
    response.on("close", () => open--);
    try {
      const body = await buffer(incoming);
      // The Host header stays as it is: it is signed.
      const { expect: _, ...headers } = incoming.headers;
      const seen = {
        method: incoming.method,
        url: incoming.url,
        headers,
        start: body.toString("utf8", 0, 500),
      };
      proxy.seen.push(seen);
      const fault = await proxy.rule(seen);
      if (fault === "stall") return;
      if (typeof fault === "object") return response.writeHead(fault.status).end(fault.body);

      const forwarded = request({
        hostname,
        port,
        method: seen.method,
        path: seen.url,
        headers,
        agent: false,
      });
      const [reply] = await once(forwarded.end(body), "response");
      const answer = await buffer(reply);
      if (fault === "lose-reply") return response.destroy();
      response.writeHead(reply.statusCode, { ...reply.headers, connection: "keep-alive" });
      if (!fault) return response.end(answer);
      response.write(
        answer.subarray(0, answer.length >> 1),
        () => fault === "cut-body" && response.destroy(),
      );
    } catch {
      response.destroy();
    }
  });
  // Longer than any test, so that only the client can let a process go.
  server.keepAliveTimeout = 3_600_000;
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  proxy.endpoint = `http://127.0.0.1:${server.address().port}`;
  return proxy;
}

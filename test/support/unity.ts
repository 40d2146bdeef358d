// A stand-in for the routes of Unity Catalog that deltaform calls. test/interop/catalogs.test.ts holds what it takes
// and answers to the models of Unity's own client, which are generated from the OpenAPI spec.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

const TOKEN = "unity-token";
const failure = (status: number, error_code: string) => ({
  status,
  body: { error_code, message: error_code },
});

export async function startUnity() {
  const unity = {
    env: {},
    schemas: new Set(["main.default"]),
    tables: new Map(),
    exchanges: [],
    /** Answers to give in place of the next ones. */
    faults: [],
    /** What a request for credentials gets; undefined denies it. */
    vend: (_: object): object | undefined => undefined,
    add(fullName: string, storage_location: string | undefined, more = {}) {
      const [catalog_name, schema_name, name] = fullName.split(".");
      const info = {
        name,
        catalog_name,
        schema_name,
        table_type: "EXTERNAL",
        data_source_format: "DELTA",
        storage_location,
        table_id: randomUUID(),
        ...more,
      };
      unity.schemas.add(`${catalog_name}.${schema_name}`);
      unity.tables.set(fullName, info);
      return info;
    },
  };

  const answer = (method: string, url: URL, body) => {
    const [, kind, name] = url.pathname
      .replace("/api/2.1/unity-catalog", "")
      .split("/")
      .map(decodeURIComponent);
    const query = Object.fromEntries(url.searchParams);
    switch (`${method} ${kind}${name ? "/" : ""}`) {
      case "GET catalogs/":
        return name === "main" ? { body: { name } } : failure(404, "CATALOG_NOT_FOUND");
      case "GET schemas/":
        return unity.schemas.has(name) ? { body: { full_name: name } } : failure(404, "SCHEMA_NOT_FOUND");
      case "POST schemas":
        unity.schemas.add(`${body.catalog_name}.${body.name}`);
        return { body };
      case "GET tables/":
        return unity.tables.has(name) ? { body: unity.tables.get(name) } : failure(404, "TABLE_NOT_FOUND");
      case "DELETE tables/":
        return unity.tables.delete(name) ? { body: {} } : failure(404, "TABLE_NOT_FOUND");
      case "POST tables": {
        const schema = `${body.catalog_name}.${body.schema_name}`;
        if (!unity.schemas.has(schema)) return failure(404, "SCHEMA_NOT_FOUND");
        if (unity.tables.has(`${schema}.${body.name}`)) return failure(400, "TABLE_ALREADY_EXISTS");
        return { body: unity.add(`${schema}.${body.name}`, body.storage_location, body) };
      }
      case "GET tables": {
        const schema = `${query.catalog_name}.${query.schema_name}`;
        if (!unity.schemas.has(schema)) return failure(404, "SCHEMA_NOT_FOUND");
        const all = [...unity.tables].flatMap(([full, info]) => (full.startsWith(`${schema}.`) ? info : []));
        const [start, size] = [Number(query.page_token ?? 0), Math.min(2, Number(query.max_results))];
        return {
          body: {
            tables: all.slice(start, start + size),
            next_page_token: start + size < all.length ? String(start + size) : null,
          },
        };
      }
      case "POST temporary-table-credentials":
      case "POST temporary-path-credentials": {
        const credentials = unity.vend(body);
        return credentials ? { body: credentials } : failure(403, "PERMISSION_DENIED");
      }
      default:
        return { status: 404, body: "No such route." };
    }
  };

  const server = createServer(async (request, response) => {
    const sent = JSON.parse((await text(request)) || "null");
    const url = new URL(request.url, "http://127.0.0.1");
    const isKnown = request.headers.authorization === `Bearer ${TOKEN}`;
    const {
      status = 200,
      body,
      headers,
    } = unity.faults.shift() ??
    (isKnown ? answer(request.method, url, sent) : failure(401, "UNAUTHENTICATED"));
    unity.exchanges.push({ method: request.method, path: url.pathname, sent, status, body });
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  unity.env = { UNITY_CATALOG_URL: `http://127.0.0.1:${server.address().port}`, UNITY_CATALOG_TOKEN: TOKEN };
  return unity;
}

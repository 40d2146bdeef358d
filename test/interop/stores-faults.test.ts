import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { inspect, promisify } from "node:util";
import { build } from "esbuild";
import { describe, expect, inject, test } from "vitest";
import { openStore } from "../../src/storage/open-store.js";
import { bytes, localFile, namesIn, numbered, putAll, textOf } from "../storage/contract.js";
import { temporaryFolder } from "../support/folders.js";
import { startFaultyProxy } from "./support/faulty-proxy.js";
import { BUCKET, OPEN_BUCKET } from "./support/store-servers.js";
import { azureSasOptions, clouds, freshRoot, serverEndpoint } from "./support/stores.js";

/** `store` goes through the proxy, and `direct` does not. */
async function behindProxy(cloud, options = {}) {
  const proxy = await startFaultyProxy(await serverEndpoint(cloud));
  const { root, storageOptions, env } = await freshRoot(cloud, proxy.endpoint);
  const direct = openStore((await freshRoot(cloud)).storageOptions);
  return { proxy, root, env, direct, store: openStore({ ...storageOptions, ...options }) };
}

const any = () => true;
const isWrite = ({ method }) => method === "PUT" || method === "POST";
const isCommit = (request) => isWrite(request) && (request.url + request.start).includes("0.json");
const s3Error = (status, code) => ({
  status,
  body: `<Error><Code>${code}</Code><Message>No</Message></Error>`,
});
const UNSIGNED = { AWS_SKIP_SIGNATURE: "true", AWS_REGION: "us-east-1" };
const LARGE = 8 * 2 ** 20 + 10;

describe.each(clouds)("%s", (cloud) => {
  test("C2: a commit whose reply is lost is known to be ours", async () => {
    const { proxy, store, root } = await behindProxy(cloud);
    proxy.fail(isCommit, "lose-reply");
    expect(await store.putIfAbsent(`${root}/0.json`, bytes("ours"))).toBe("created");
    expect(proxy.seen.filter(isCommit)).toHaveLength(2);
  });

  test("a rival's identical commit, made while ours failed, is not taken for ours", async () => {
    const { proxy, store, direct, root } = await behindProxy(cloud);
    proxy.rule = async (request) =>
      isCommit(request) && (await direct.putIfAbsent(`${root}/0.json`, bytes("same"))) === "created"
        ? { status: 503 }
        : undefined;
    expect(await store.putIfAbsent(`${root}/0.json`, bytes("same"))).toBe("exists");
    expect(proxy.seen.filter(isCommit)).toHaveLength(2);
  });

  test("a commit whose outcome cannot be learnt is an error, not a lost race", async () => {
    const { proxy, store, direct, root } = await behindProxy(cloud, { max_retries: "1" });
    proxy.rule = () => (proxy.seen.some(isCommit) ? "lose-reply" : undefined);
    const commit = store.putIfAbsent(`${root}/0.json`, bytes("ours"));
    await expect(commit).rejects.toMatchObject({ code: "storage-unavailable" });
    expect(textOf(await direct.read(`${root}/0.json`))).toBe("ours");
  });

  test.each([503, 500, 429])("%i is retried, and then reported", async (status) => {
    const { proxy, store, root } = await behindProxy(cloud, { max_retries: "2" });
    proxy.fail(any, { status }, 2);
    await store.put(`${root}/f`, bytes("x"));
    proxy.fail(any, { status }, 3);
    await expect(store.stat(`${root}/f`)).rejects.toMatchObject({ code: "storage-unavailable" });
    expect(proxy.seen).toHaveLength(6);
    expect(await namesIn(store, root)).toEqual(["f"]);
  });

  test.each(["cut-body", "stall-body", "stall"])(
    "reads, downloads and listings survive %s",
    async (fault) => {
      const { proxy, store, direct, root } = await behindProxy(cloud, { timeout: "500ms" });
      const content = randomBytes(200_000);
      const scratch = temporaryFolder();
      await direct.put(`${root}/f`, content);
      proxy.fail(any, fault);
      expect(content.equals(await store.read(`${root}/f`))).toBe(true);
      proxy.fail(any, fault);
      await store.download(`${root}/f`, join(scratch, "f"));
      expect(content.equals(readFileSync(join(scratch, "f")))).toBe(true);
      proxy.fail(any, fault);
      expect(await namesIn(store, root)).toEqual(["f"]);
      expect(readdirSync(scratch)).toEqual(["f"]);
    },
  );

  test("a part that fails is sent again; an upload that fails leaves only its local file", async () => {
    const { proxy, store, root } = await behindProxy(cloud);
    const content = randomBytes(LARGE);
    proxy.fail(({ method }) => method === "PUT", { status: 503 });
    await store.upload(localFile(content), `${root}/whole`);
    expect(content.equals(await store.read(`${root}/whole`))).toBe(true);

    const path = localFile(content);
    proxy.fail(({ method }) => method === "PUT", { status: 403 });
    await expect(store.upload(path, `${root}/broken`)).rejects.toMatchObject({ code: "access-denied" });
    expect(await namesIn(store, root)).toEqual(["whole"]);
    expect(existsSync(path)).toBe(true);
    expect(proxy.seen.filter(({ method }) => method === "DELETE")).toHaveLength(cloud === "s3" ? 1 : 0);
  });

  test("requests are bounded, and deletes are batched where the store can", async () => {
    const { proxy, store, root } = await behindProxy(cloud);
    const locations = numbered(`${root}/`, 80);
    await Promise.all(locations.map((location) => store.put(location, bytes("x"))));
    await store.delete(locations);
    expect(proxy.mostAtOnce).toBeLessThanOrEqual(32);
    expect(proxy.seen).toHaveLength(cloud === "gcs" ? 160 : 81);
    expect(await namesIn(store, root)).toEqual([]);
  });

  test("reading writes nothing, not even a probe", async () => {
    const { proxy, store, root } = await behindProxy(cloud);
    await Promise.allSettled([store.read(`${root}/f`), store.stat(`${root}/f`), namesIn(store, root)]);
    expect(new Set([...proxy.seen.map(({ method }) => method), "HEAD"])).toEqual(new Set(["GET", "HEAD"]));
  });

  test("a secret that the server echoes stays out of the error", async () => {
    const { proxy, store, root } = await behindProxy(cloud, {
      aws_token: "ECHOED",
      secret_access_key: "k",
      access_key_id: "id",
    });
    proxy.rule = () => ({
      status: 403,
      body: "<Error><Code>Denied</Code><Message>Bad ECHOED</Message></Error>",
    });
    const error = await store.read(`${root}/f`).catch((thrown) => thrown);
    expect(error.code).toBe("access-denied");
    expect(inspect(error, { depth: 9 })).not.toContain("ECHOED");
  });

  test("a process configured by its environment exits by itself, after a stalled request too", async () => {
    const { proxy, root, env } = await behindProxy(cloud);
    const outfile = join(dirname(inject("cliPath")), `store-${cloud}.js`);
    const contents = `
      import { openStore } from "./src/storage/open-store.js";
      console.log(await openStore().putIfAbsent(process.argv[2], new Uint8Array(1)));`;
    const stdin = { contents, resolveDir: process.cwd() };
    await build({ stdin, outfile, bundle: true, format: "esm", platform: "node", packages: "external" });
    proxy.fail(isCommit, "stall");
    const output = await promisify(execFile)(process.execPath, [outfile, `${root}/0.json`], {
      env: { ...env, DELTAFORM_STORAGE_TIMEOUT: "1s" },
    });
    expect(output).toEqual({ stdout: "created\n", stderr: "" });
  });
});

test.each(["s3", "gcs"])(
  "%s: a server that ignores the condition is refused before any commit",
  async (cloud) => {
    const proxy = await startFaultyProxy(await serverEndpoint(cloud));
    const fresh = await freshRoot(cloud, proxy.endpoint);
    const root = cloud === "s3" ? fresh.root.replace(BUCKET, OPEN_BUCKET) : fresh.root;
    const store = openStore(fresh.storageOptions);
    proxy.rule = (request) => {
      delete request.headers["if-none-match"];
      delete request.headers.authorization;
      request.url = request.url.replace("ifGenerationMatch=0", "");
    };
    for (const name of ["0.json", "1.json"]) {
      await expect(store.putIfAbsent(`${root}/${name}`, bytes("x"))).rejects.toMatchObject({
        code: "unsafe-store",
      });
    }
    expect(proxy.seen.filter(isWrite)).toHaveLength(2);
    expect(await namesIn(store, root)).toEqual([]);
  },
);

describe("S3", () => {
  test("409 is not a lost race: the same commit is tried again", async () => {
    const { proxy, store, root } = await behindProxy("s3");
    proxy.fail(isCommit, s3Error(409, "ConditionalRequestConflict"), 2);
    expect(await store.putIfAbsent(`${root}/0.json`, bytes("x"))).toBe("created");
    expect(proxy.seen.filter(isCommit)).toHaveLength(3);
  });

  test("a probe that could not finish is made again", async () => {
    const { proxy, store, root } = await behindProxy("s3", { max_retries: "0" });
    const commit = () => store.putIfAbsent(`${root}/0.json`, bytes("x"));
    proxy.fail(any, s3Error(503, "SlowDown"));
    await expect(commit()).rejects.toMatchObject({ code: "storage-unavailable" });
    expect(await commit()).toBe("created");
  });

  test("a multipart upload whose last reply is lost has succeeded", async () => {
    const { proxy, store, root } = await behindProxy("s3");
    proxy.fail(({ method, url }) => method === "POST" && url.includes("uploadId"), "lose-reply");
    await store.upload(localFile(randomBytes(LARGE)), `${root}/f`);
    expect((await store.stat(`${root}/f`)).size).toBe(LARGE);
  });

  test("a web page is not an empty listing", async () => {
    const { proxy, store, root } = await behindProxy("s3", { max_retries: "0" });
    proxy.rule = () => ({ status: 200, body: "<html><body>Sign in</body></html>" });
    await expect(namesIn(store, root)).rejects.toThrow(/not an S3 listing/);
  });
});

test.each(["s3", "gcs"])("%s: the server passes over skipped folders and earlier names", async (cloud) => {
  const { proxy, direct, root, env } = await behindProxy(cloud);
  const folder = cloud === "s3" ? root.replace(BUCKET, OPEN_BUCKET) : root;
  const store = openStore(
    cloud === "s3"
      ? { AWS_ENDPOINT_URL: proxy.endpoint, ...UNSIGNED }
      : { STORAGE_EMULATOR_HOST: env.STORAGE_EMULATOR_HOST },
  );
  await putAll(direct, folder, [...numbered("log/", 40), "log0", "z"]);
  proxy.rule = (request) => {
    request.url = cloud === "s3" ? `${request.url}&max-keys=5` : request.url.replace("=1000", "=5");
  };
  expect(await namesIn(store, `${folder}/log`, { startAfter: "00038" })).toEqual(["00039"]);
  expect(proxy.seen).toHaveLength(1);
  const skipFolder = (path) => path === "log";
  expect(await namesIn(store, folder, { recursive: true, skipFolder })).toEqual(["log0", "z"]);
  expect(proxy.seen).toHaveLength(3);
});

test("Azure: a listing of several pages is whole", async () => {
  const proxy = await startFaultyProxy(await serverEndpoint("azure"));
  const { root, storageOptions } = await freshRoot("azure");
  await putAll(openStore(storageOptions), root, numbered("", 12));
  // A page holds 5,000 blobs unless asked, and a SAS does not sign the asking.
  proxy.rule = (request) => {
    request.url += "&maxresults=5";
  };
  expect(await namesIn(openStore(azureSasOptions(proxy.endpoint, "rl")), root)).toEqual(numbered("", 12));
  expect(proxy.seen).toHaveLength(3);
});

// What commands send to a server, and what they make of its refusals.
import { describe, expect, test } from "vitest";
import { DAY } from "../../src/core/duration.js";
import { commit } from "../../src/delta/commit/commit.js";
import { logFileLocation } from "../../src/delta/log/log-files.js";
import { openStore } from "../../src/storage/open-store.js";
import { FaultyStore } from "../support/faulty-store.js";
import { cliProject, columns, errorsOf, job, localProject, table } from "../support/project.js";
import { startFaultyProxy } from "./support/faulty-proxy.js";
import { stayOffline } from "./support/lakes.js";
import { azureSasOptions, clouds, freshRoot, serverEndpoint } from "./support/stores.js";

stayOffline();

const t = (keys = {}) => table("t", { columns: columns({ id: "long", p: "string" }), ...keys });
const load = (keys = {}) => job("load", { target: "t", mode: "append", source: { path: "data" }, ...keys });
const FILE = { "data/1.csv": "id,p\n1,a\n2,b\n" };

async function behindProxy(cloud) {
  const proxy = await startFaultyProxy(await serverEndpoint(cloud));
  const lake = await freshRoot(cloud, proxy.endpoint);
  const project = localProject(lake).write(FILE);
  /** The requests of one command, which starts with a store that has learnt nothing. */
  const requestsOf = async (command) => {
    proxy.seen.length = 0;
    await command({ store: openStore(lake.storageOptions) });
    return proxy.seen.map(({ method, url }) => `${method} ${decodeURIComponent(url)}`);
  };
  return { proxy, lake, project, requestsOf };
}

async function commitNothing(project) {
  const snapshot = await project.snapshot("t");
  const operation = { name: "WRITE", parameters: {} };
  await commit(project.store, { location: snapshot.location, snapshot, actions: [], operation });
}

describe.each(clouds)("%s", (cloud) => {
  test("a no-change plan costs at most 5 requests plus the commits since the checkpoint", async () => {
    const { project, requestsOf } = await behindProxy(cloud);
    const definition = t({ properties: { "delta.checkpointInterval": 4 } });
    await project.declare(definition, load()).settle();
    project.declare(definition);
    for (const commits of [2, 3, 4, 0, 1, 2]) {
      const requests = await requestsOf((options) => project.expectSettled(options));
      expect(requests.length, requests.join("\n")).toBeGreaterThan(commits);
      expect(requests.length, requests.join("\n")).toBeLessThanOrEqual(5 + commits);
      expect(requests.filter((request) => !/^(GET|HEAD) .*\/_delta_log\//.test(request))).toEqual([]);
      await commitNothing(project);
    }
  });

  test("a merge fetches only the files that its keys may lie in, and an append none", async () => {
    const { project, requestsOf } = await behindProxy(cloud);
    const fetched = async () =>
      (await requestsOf((options) => project.settle(options))).flatMap(
        (request) => /^GET .*\/t\/(p=\w)\/part-/.exec(request)?.[1] ?? [],
      );
    await project.declare(t({ partitionBy: ["p"] }), load()).settle();
    project.write({ "data/2.csv": "id,p\n3,c\n" });
    expect(await fetched()).toEqual([]);
    project.declare(
      t(),
      load({ mode: "merge", source: { rows: [{ id: 2, p: "x" }] }, merge: { keys: ["id"] } }),
    );
    expect(await fetched()).toEqual(["p=b"]);
  });

  test("denied access to a table or a source is an error, and nothing is planned as new", async () => {
    const { proxy, lake, project } = await behindProxy(cloud);
    const source = { path: `${lake.root}/incoming`, ifMissing: "skip" };
    await project.declare(t(), load({ source })).settle();
    for (const folder of ["_delta_log", "incoming"]) {
      proxy.fail(({ url }) => url.includes(folder), { status: 403 }, Number.POSITIVE_INFINITY);
      expect(await project.plan()).toMatchObject({
        steps: [{ job: "load", blocked: true }],
        diagnostics: [{ code: "access-denied", line: expect.any(Number) }],
      });
    }
  });

  test("C2: an append whose commit lands while every reply is lost is made once", async () => {
    const { proxy, lake, project } = await behindProxy(cloud);
    await project.declare(t()).settle();
    const isCommit = ({ method, url, start }) => /PUT|POST/.test(method) && /0001\.json/.test(url + start);
    proxy.fail(isCommit, "lose-reply", Number.POSITIVE_INFINITY);
    const store = openStore({ ...lake.storageOptions, max_retries: "1" });
    expect(await project.declare(t(), load()).settle({ store })).toMatchObject([
      { status: "applied", version: 1 },
    ]);
    expect(proxy.seen.filter(isCommit)).toHaveLength(2);
    expect(await project.rows("t")).toHaveLength(2);
  });
});

test.each([
  ["s3", "AWS_SECRET_ACCESS_KEY", (_, key) => key],
  [
    "azure",
    "AZURE_STORAGE_CONNECTION_STRING",
    (old, key) => old.replace(/AccountKey=[^;]*/, `AccountKey=${key}`),
  ],
])("%s: the CLI refuses a wrong key, and does not show it", async (cloud, name, replace) => {
  const lake = await freshRoot(cloud);
  const key = btoa("a-wrong-secret");
  const project = cliProject({ ...lake, env: { ...lake.env, [name]: replace(lake.env[name], key) } }).declare(
    t(),
  );
  const { status, stdout, stderr } = await project.run("apply", "--auto-approve");
  expect(status).toBe(1);
  expect(stderr).toContain("access-denied");
  expect(stdout + stderr).not.toMatch(new RegExp(`${key}|create`));
});

test("credentials that can only read make a plan, and fail its apply without a trace", async () => {
  const project = localProject(await freshRoot("azure")).write(FILE);
  await project.declare(t()).settle();
  const options = azureSasOptions(await serverEndpoint("azure"), "rl");
  const store = openStore(options);
  expect(await project.declare(t(), load()).plan({ store })).toMatchObject({
    ok: true,
    steps: [{ job: "load" }],
  });
  const error = await project.expectRefused("access-denied", "t", { store });
  expect(decodeURIComponent(JSON.stringify(error))).not.toContain(
    new URLSearchParams(options.sas_token).get("sig"),
  );
});

test("an S3 server that ignores the condition gets no commit", async () => {
  const { proxy, project } = await behindProxy("s3");
  const seen = new Set();
  // The condition is signed, so the proxy cannot drop it: it says yes to a second write itself.
  proxy.rule = ({ method, url }) => {
    if (method !== "PUT") return undefined;
    return seen.has(url) ? { status: 200 } : void seen.add(url);
  };
  await project.declare(t(), load()).expectRefused("unsafe-store", "t");
});

describe("unsafe-co-writer", () => {
  const SPARK = "Apache-Spark/4.0.0 Delta-Lake/4.0.0";

  /** Table "t" has a commit by this engine, and one of ours after it. */
  async function writtenBy(cloud, engineInfo) {
    const project = localProject(await freshRoot(cloud)).write(FILE);
    await project.declare(t()).settle();
    const commitInfo = { timestamp: Date.now(), operation: "WRITE", engineInfo };
    await project.store.putIfAbsent(
      logFileLocation(project.location("t"), 1, "json"),
      Buffer.from(`${JSON.stringify({ commitInfo })}\n`),
    );
    await commitNothing(project);
    return project;
  }

  test("blocks the steps on an S3 table that Spark has written, until it is allowed", async () => {
    const project = await writtenBy("s3", SPARK);
    await project.expectSettled();
    const other = { ...t(), name: "other" };
    const hazard = (allowed) => [
      { code: "unsafe-co-writer", allowed, message: expect.stringContaining("version 1") },
    ];
    const described = t({ description: "d" });
    expect(await project.declare(described, other, load()).apply({ keepGoing: true })).toMatchObject({
      ok: false,
      steps: [
        { table: "other", status: "applied", hazards: [] },
        { action: "alter", status: "skipped", blocked: true, hazards: hazard(false) },
        { action: "append", status: "skipped", blocked: true, hazards: hazard(false) },
      ],
    });
    const allow = ["unsafe-co-writer"];
    expect((await project.plan({ approvals: [{ code: allow[0], table: "t" }] })).ok).toBe(true);
    expect((await project.declare(t(), load({ allow })).plan()).ok).toBe(true);
    expect(await project.declare({ ...described, allow }, load()).settle()).toMatchObject([
      { status: "applied", hazards: hazard(true) },
      { status: "applied", hazards: hazard(true) },
    ]);
  });

  test("is raised on Spark's own steps only where engines mix", async () => {
    const hazards = async (project, engine) =>
      (await project.plan({ engine, preview: false })).steps.map(
        (step) => step.hazards[0]?.message.split(".")[0],
      );
    const project = localProject(await freshRoot("s3")).write(FILE);
    expect(await hazards(project.declare(t(), load()), "spark")).toEqual([undefined, undefined]);
    const mixed = project.declare(t(), load(), { ...load({ engine: "spark" }), name: "more" });
    expect(await hazards(mixed)).toEqual(Array(3).fill(expect.stringContaining("both with Spark and")));

    await project.declare(t(), load()).settle();
    expect(
      await hazards(project.declare(t(), { ...load(), name: "more", startFrom: "beginning" }), "spark"),
    ).toEqual([expect.stringContaining("other than Spark wrote version 1")]);
  });

  test.each([
    ["azure", SPARK, 0, false],
    ["s3", "delta-rs:py-1.2.0", 0, false],
    ["s3", "Databricks-Runtime/15.4.x-scala2.12", 34, true],
    ["s3", SPARK, 36, false],
  ])("on %s, after %s %i days ago: %s", async (cloud, engineInfo, days, isRaised) => {
    const project = await writtenBy(cloud, engineInfo);
    const store = new FaultyStore(project.store);
    store.list = async function* (...args) {
      for await (const file of project.store.list(...args))
        yield { ...file, modifiedAt: file.modifiedAt - days * DAY };
    };
    expect(await project.declare(t(), load()).plan({ store })).toMatchObject({
      ok: !isRaised,
      diagnostics: [],
    });
  });

  test("a history that cannot be read blocks", async () => {
    const project = (await writtenBy("s3", SPARK)).declare(t({ description: "d" }));
    const matches = ({ location }) => location.endsWith("1.json");
    const plan = await project.plan({
      store: new FaultyStore(project.store, { call: 2, when: "before", matches }),
    });
    expect([plan.steps, errorsOf(plan)]).toMatchObject([
      [{ blocked: true }],
      [{ code: "storage-unavailable" }],
    ]);
  });
});

import { readdirSync } from "node:fs";
import pMap from "p-map";
import { describe, expect, test } from "vitest";
import { arrange, SCENARIOS } from "../apply/scenarios.js";
import { stateReader } from "../apply/table-states.js";
import { temporaryFolder } from "../support/folders.js";
import { cliProject, columns, job, localProject, parseRow, sorted, table } from "../support/project.js";
import { freshLake, readWithDeltaRs, stayOffline } from "./support/lakes.js";
import { AZURE_KEY, S3_SECRET } from "./support/store-servers.js";
import { clouds } from "./support/stores.js";

stayOffline();

const AWKWARD = [
  "a b",
  "a/b",
  "100%",
  "a%20b",
  "x=1&y+z",
  "what?#",
  "né 東京",
  "a:b*",
  "back\\slash",
  "dot.",
  "..",
  "'\"",
  null,
];
const jsonLines = (rows) => Buffer.from(rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
const SECRETS = [S3_SECRET, AZURE_KEY];

describe.each(["local", ...clouds])("%s", (store) => {
  test("a pipeline through the CLI: load, merge, follow, inspect, optimize and vacuum", async () => {
    const lake = await freshLake(store);
    const TMPDIR = temporaryFolder();
    const project = cliProject({ ...lake, env: { ...lake.env, TMPDIR } });
    const url = store === "local" ? `file://${lake.root}` : lake.root.replace("s3:", "s3a:");
    const shape = { columns: columns({ id: "long", p: "string", v: "string" }) };
    const properties = { "delta.enableDeletionVectors": true, "delta.enableChangeDataFeed": true };
    const declare = (keys = {}) =>
      project.declare(
        table("orders", { ...shape, location: `${url}/orders`, partitionBy: ["p"], properties, ...keys }),
        table("copy", shape),
        job("load", {
          target: "orders",
          mode: "merge",
          incremental: true,
          source: { path: `${url}/in coming/*.json` },
          merge: { keys: ["id"] },
        }),
        job("follow", { target: "copy", mode: "sync", source: { table: "orders" }, sync: { keys: ["id"] } }),
      );
    const printed = [];
    const run = async (...args) => {
      const { status, stdout, stderr } = await project.run(...args);
      printed.push(stdout, stderr);
      expect(status, stdout + stderr).toBe(0);
      return stdout;
    };
    const rowsOf = async (...args) =>
      sorted((await run(...args, "--format", "jsonl")).split("\n").filter(Boolean).map(parseRow));
    const inProcess = localProject(lake);

    const first = AWKWARD.flatMap((p, index) => [0, 1, 2].map((n) => ({ id: 3 * index + n, p, v: "old" })));
    const changed = first.filter(({ id }) => id % 3 === 0).map((row) => ({ ...row, v: "new" }));
    const last = sorted([...first.filter(({ id }) => id % 3 > 0), ...changed]);
    await project.store.put(`${lake.root}/in coming/1 +%.json`, jsonLines(first));
    declare();
    await run("apply", "--auto-approve");
    await project.store.put(`${lake.root}/in coming/2.json`, jsonLines(changed));
    const { steps } = JSON.parse(await run("apply", "--auto-approve", "--format", "json"));
    const updated = { status: "applied", rows: { inserted: 0, updated: AWKWARD.length, deleted: 0 } };
    expect(steps).toMatchObject([updated, updated]);

    const location = project.location("orders");
    const files = await (await project.snapshot("orders")).files();
    expect(files.filter((file) => file.deletionVector)).toHaveLength(AWKWARD.length);
    expect(sorted(await readWithDeltaRs(lake, location))).toEqual(last);
    expect(await inProcess.rows("copy")).toEqual(last);
    expect(await rowsOf("read", `delta.\`${url}/orders\``, "--version", "1")).toEqual(sorted(first));
    const postImages = ["--where", "_change_type = 'update_postimage'", "--columns", "id,p,v"];
    expect(await rowsOf("changes", "orders", "--from-version", "2", ...postImages)).toEqual(sorted(changed));
    expect(await rowsOf("query", "SELECT v FROM orders WHERE p = 'a/b'")).toEqual(
      ["new", "old", "old"].map((v) => ({ v })),
    );
    expect(
      JSON.parse(await run("history", location, "--format", "json")).map(({ operation }) => operation),
    ).toEqual(["MERGE", "MERGE", "CREATE TABLE"]);
    expect(JSON.parse(await run("detail", "orders", "--format", "json"))).toMatchObject({
      version: 2,
      numFiles: files.length,
    });
    for await (const file of project.store.list(lake.root, { recursive: true })) {
      if (!file.location.endsWith(".parquet"))
        printed.push(Buffer.from(await project.store.read(file.location)));
    }

    declare({
      optimize: true,
      retention: { timeTravel: "0 hours", vacuum: true },
      allow: ["shortens-retention"],
    });
    await run("apply", "--auto-approve");
    await run("plan", "--detailed-exitcode");
    const left = [];
    for await (const file of project.store.list(location, { recursive: true })) {
      if (!/\/_delta(_log|form)\//.test(file.location)) left.push(file.location);
    }
    expect(left).toHaveLength(AWKWARD.length);
    expect(sorted(await readWithDeltaRs(lake, location))).toEqual(last);
    for (const secret of SECRETS) expect(printed.join()).not.toContain(secret);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test("a source of more than 1,000 files is loaded once, and the next file after it", async () => {
    const lake = await freshLake(store);
    const project = localProject(lake).declare(
      table("t", { columns: columns({ id: "long" }) }),
      job("load", { target: "t", mode: "append", source: { path: `${lake.root}/in` } }),
    );
    const deliver = (id) => project.store.put(`${lake.root}/in/${1000 + id}.csv`, Buffer.from(`id\n${id}\n`));
    await pMap(Array(1010).keys(), deliver, { concurrency: 16 });
    expect((await project.apply()).steps[1]).toMatchObject({ status: "applied", rows: { inserted: 1010 } });
    await deliver(1010);
    expect(await project.settle()).toMatchObject([{ rows: { inserted: 1 } }]);
    const counts = "SELECT count(*) AS n, count(DISTINCT id) AS ids FROM t";
    expect(await readWithDeltaRs(lake, project.location("t"), counts)).toEqual([{ n: 1011, ids: 1011 }]);
  });
});

describe.each(SCENARIOS)("%s", (name) => {
  const outcome = async (lake) => {
    const project = (await arrange(name, lake))();
    const steps = (await project.settle()).map(({ action, status, rows }) => ({ action, status, rows }));
    return { steps, state: await (await stateReader(project.store))(project.location("t")) };
  };
  let onDisk: object;

  test.each(clouds)("ends on %s as it does on the local disk", async (cloud) => {
    onDisk ??= await outcome(undefined);
    expect(await outcome(await freshLake(cloud))).toEqual(onDisk);
  });
});

import { describe, expect, test } from "vitest";
import { listAll } from "../../src/storage/store.js";
import { cliProject, columns, job, sorted, table } from "../support/project.js";
import { startFaultyProxy } from "./support/faulty-proxy.js";
import { freshLake, readWithDeltaRs, stayOffline } from "./support/lakes.js";
import { spark, sparkTable } from "./support/peers.js";
import { offlineEnvironment } from "./support/start-peers.js";
import { azureSasOptions, clouds, freshRoot, serverEndpoint } from "./support/stores.js";

stayOffline();

const shape = { columns: columns({ id: "long", qty: "long" }) };

/** A loaded pipeline with one more file waiting, which updates one row and adds another. */
async function pipeline(lake, properties = {}) {
  const sql = "SELECT count(*) AS id, CAST(sum(qty) AS BIGINT) AS qty FROM s";
  const project = cliProject(lake).declare(
    table("bronze", { ...shape, optimize: true }),
    table("silver", { ...shape, properties }),
    table("gold", shape),
    job("load", { target: "bronze", mode: "append", source: { path: "in" } }),
    job("clean", {
      target: "silver",
      mode: "merge",
      merge: { keys: ["id"] },
      incremental: true,
      source: { table: "bronze" },
    }),
    job("total", { target: "gold", mode: "overwrite", source: { sql, inputs: { s: { table: "silver" } } } }),
  );
  await project.write({ "in/1.csv": "id,qty\n1,10\n2,20\n" }).inProcess.settle();
  return project.write({ "in/2.csv": "id,qty\n2,25\n3,30\n" });
}

/** Azurite honours a read-only token. The other servers' one user may do anything, so a proxy denies its writes. */
async function readOnlyEnvironment(store: string) {
  if (store === "local") return offlineEnvironment;
  const endpoint = await serverEndpoint(store);
  if (store === "azure") {
    const { account_name, sas_token, azure_endpoint } = azureSasOptions(endpoint, "rl");
    const connection = `AccountName=${account_name};SharedAccessSignature=${sas_token};BlobEndpoint=${azure_endpoint}`;
    return { ...offlineEnvironment, AZURE_STORAGE_CONNECTION_STRING: connection };
  }
  const proxy = await startFaultyProxy(endpoint);
  proxy.rule = ({ method }) => (["GET", "HEAD"].includes(method) ? undefined : { status: 403 });
  return (await freshRoot(store, proxy.endpoint)).env;
}

describe.each(["local", ...clouds])("%s", (store) => {
  test("a reader's plan has every count, and its saved plan gives delta-rs those rows", async () => {
    const lake = await freshLake(store);
    const project = await pipeline(lake);
    const files = async () => sorted(await listAll(project.store, lake.root, { recursive: true }));
    const before = await files();

    const reader = new project.constructor(
      { ...lake, env: await readOnlyEnvironment(store) },
      project.folder,
    );
    const { status, stdout, stderr } = await reader.run("plan", "--out", "reviewed.plan", "--format", "json");
    expect(status, stdout + stderr).toBe(0);
    expect(JSON.parse(stdout).steps).toMatchObject([
      { rows: { inserted: 2 } },
      { rows: { inserted: 1, updated: 1 } },
      { rows: { inserted: 1, deleted: 1 } },
      { rewrites: { files: 2 } },
    ]);
    if (store !== "local") expect((await reader.apply()).steps[0].error.code).toBe("access-denied");
    expect(await files()).toEqual(before);

    expect((await project.run("apply", "reviewed.plan")).status).toBe(0);
    expect(await readWithDeltaRs(lake, project.location("gold"))).toEqual([{ id: 3, qty: 65 }]);
    await project.inProcess.expectSettled();
  });
});

test("Spark reads the rows, row ids and changes of a published commit, and writes after it", async () => {
  const features = ["DeletionVectors", "ChangeDataFeed", "RowTracking", "InCommitTimestamps"];
  const project = await pipeline(
    undefined,
    Object.fromEntries(features.map((name) => [`delta.enable${name}`, true])),
  );
  const silver = sparkTable(project.location("silver"));
  const rowIds = () => spark.sql(`SELECT id, _metadata.row_id AS row FROM ${silver} ORDER BY id`);
  const before = await rowIds();
  await project.settle();

  const after = await rowIds();
  expect(after.slice(0, 2)).toEqual(before);
  expect(new Set(after.map(({ row }) => row)).size).toBe(3);
  expect(
    await spark.sql(`SELECT _change_type AS change, qty FROM table_changes('${silver}', 2) ORDER BY qty`),
  ).toEqual([
    { change: "update_preimage", qty: 20 },
    { change: "update_postimage", qty: 25 },
    { change: "insert", qty: 30 },
  ]);
  await spark.sql(`INSERT INTO ${silver} VALUES (4, 35)`);
  await project.settle();
  expect(await project.rows("gold")).toEqual([{ id: 4, qty: 100 }]);
});

import { randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { cliProject, columns, job, table } from "../support/project.js";
import { startUnity } from "../support/unity.js";
import { deltaRs, spark } from "./support/peers.js";
import { sparkRemote } from "./support/spark-connect.js";
import { offlineEnvironment } from "./support/start-peers.js";
import { ACCOUNT, S3_SECRET } from "./support/store-servers.js";
import { freshRoot } from "./support/stores.js";

const settings = (keys: object) => ({ apiVersion: "deltaform/v1", kind: "Project", ...keys });
const COLUMNS = columns({
  id: "long",
  Location: "string",
  price: "decimal(6,2)",
  tags: "map<string,array<int>>",
});
const load = (target: string, source: object = { rows: [{ id: 1, Location: "a" }] }) =>
  job("load", { target, source, mode: "append" });

function projectWith(env: object, ...documents: object[]) {
  const project = cliProject().declare(...documents);
  project.run = (...args) => runCli(args, { cwd: project.folder, env });
  return project;
}

test("Spark finds by name a table that was created through its metastore, and we find Spark's", async () => {
  const env = { SPARK_REMOTE: await sparkRemote() };
  const [ours, theirs] = ["ours", "theirs"].map((name) => `${name}_${randomUUID().slice(0, 8)}`);
  await spark.sql(
    `CREATE SCHEMA ${theirs}`,
    `CREATE TABLE ${theirs}.events USING delta AS SELECT 5L AS id`,
    `CREATE TABLE ${theirs}.plain USING parquet AS SELECT 5L AS id`,
  );
  const orders = (keys = {}) =>
    table(`${ours}.orders`, { columns: COLUMNS, location: "my lake/100% orders", ...keys });
  const project = projectWith(
    env,
    settings({ catalog: "spark" }),
    orders(),
    load(`${ours}.orders`, { table: `${theirs}.events` }),
  );
  expect((await project.settle()).map(({ action }) => action)).toEqual(["create", "append", "register"]);
  expect(await spark.sql(`SELECT id FROM ${ours}.orders`)).toEqual([{ id: 5 }]);

  const imported = await runCli(["import", theirs, "--catalog", "spark"], { cwd: temporaryFolder(), env });
  expect(imported).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`name: ${theirs}.events`),
    stderr: expect.stringContaining("plain is left out"),
  });
  await project.write({ "theirs.yaml": imported.stdout }).expectSettled();
  expect((await project.run("destroy", `${theirs}.events`, "--auto-approve")).stderr).toContain(
    "managed-table",
  );
  expect(
    (await project.remove("theirs.yaml").run("read", `${theirs}.events`, "--format", "csv")).stdout,
  ).toBe("id\n5\n");

  await project
    .declare(settings({ catalog: "spark" }), orders({ location: "elsewhere" }))
    .expectRefused("location-mismatch", "elsewhere");
  await project
    .declare(settings({ catalog: "spark" }), orders({ name: `${ours}.sales`, renamedFrom: `${ours}.orders` }))
    .settle();
  expect(await spark.sql(`SELECT id FROM ${ours}.sales`)).toEqual([{ id: 5 }]);
  expect((await project.run("destroy", `${ours}.sales`, "--auto-approve")).status).toBe(0);
  expect(await spark.sql(`SHOW TABLES IN ${ours}`)).toEqual([]);
});

test("a table on S3 is made with Unity's temporary credentials alone, and Unity's own client finds it", async () => {
  const [unity, lake] = [await startUnity(), await freshRoot("s3")];
  const operations = [];
  unity.vend = ({ operation }) => {
    operations.push(operation);
    return {
      aws_temp_credentials: { access_key_id: ACCOUNT, secret_access_key: S3_SECRET },
      expiration_time: Date.now() + 20,
    };
  };
  const env = { ...lake.env, ...unity.env, AWS_SECRET_ACCESS_KEY: "no-access" };
  const orders = (keys = {}) =>
    table("main.sales.orders", { columns: COLUMNS, partitionBy: ["Location"], ...keys });
  const base = settings({ catalog: "unity", warehouse: lake.root });
  const project = projectWith(env, base, orders(), load("main.sales.orders"));
  await project.settle();
  await project.declare(base, orders({ description: "Sold" }), load("main.sales.orders")).settle();
  expect([...new Set(operations)]).toEqual(["PATH_CREATE_TABLE", "READ", "READ_WRITE"]);
  expect(operations.filter((one) => one === "PATH_CREATE_TABLE").length).toBeGreaterThan(1);
  expect((await runCli(["import", "main.sales"], { cwd: temporaryFolder(), env })).stdout).toContain(
    "name: main.sales.orders",
  );

  unity.vend = () => undefined;
  expect((await project.run("read", "main.sales.orders")).stderr).toContain("access-denied");
  expect(
    (
      await runCli(["read", "main.sales.orders"], {
        cwd: project.folder,
        env: { ...offlineEnvironment, ...lake.env, ...unity.env },
      })
    ).status,
  ).toBe(0);

  const found = await deltaRs.python(
    `
    import asyncio, re, pyarrow
    from deltalake import DeltaTable, QueryBuilder
    from unitycatalog.client import ApiClient, Configuration, TablesApi, models

    SPEC = {
        "GET tables/": (None, models.TableInfo),
        "GET tables": (None, models.ListTablesResponse),
        "GET schemas/": (None, models.SchemaInfo),
        "GET catalogs/": (None, models.CatalogInfo),
        "POST tables": (models.CreateTable, models.TableInfo),
        "POST schemas": (models.CreateSchema, models.SchemaInfo),
        "POST temporary-table-credentials": (models.GenerateTemporaryTableCredential, models.TemporaryCredentials),
        "POST temporary-path-credentials": (models.GenerateTemporaryPathCredential, models.TemporaryCredentials),
    }
    def keys(value):
        if isinstance(value, list):
            return set().union(*map(keys, value))
        if isinstance(value, dict):
            return set().union(*({key} | keys(inner) for key, inner in value.items() if inner is not None))
        return set()
    routes = set()
    for exchange in args["exchanges"]:
        route = exchange["method"] + " " + re.sub("/.*", "/", exchange["path"].removeprefix("/api/2.1/unity-catalog/"))
        routes.add(route)
        for model, body in zip(SPEC[route], [exchange["sent"], exchange["status"] == 200 and exchange["body"]]):
            if model and body:
                assert keys(body) <= keys(model.from_dict(body).to_dict()), (route, body)

    async def find():
        configuration = Configuration(host=args["env"]["UNITY_CATALOG_URL"] + "/api/2.1/unity-catalog")
        async with ApiClient(configuration, "Authorization", "Bearer " + args["env"]["UNITY_CATALOG_TOKEN"]) as client:
            return await TablesApi(client).get_table("main.sales.orders")
    info = asyncio.run(find())
    rows = QueryBuilder().register("t", DeltaTable(info.storage_location, storage_options=args["options"])).execute("SELECT id FROM t")
    result = {
        "unused": sorted(set(SPEC) - routes),
        "columns": [[column.name, column.type_text, column.partition_index] for column in info.columns],
        "rows": pyarrow.table(rows.read_all()).to_pylist(),
    }`,
    { exchanges: unity.exchanges, env: unity.env, options: lake.deltaRsOptions },
  );
  expect(found).toEqual({
    unused: [],
    columns: [
      ["id", "bigint", null],
      ["Location", "string", 0],
      ["price", "decimal(6,2)", null],
      ["tags", "map<string,array<int>>", null],
    ],
    rows: [{ id: 1 }],
  });
});

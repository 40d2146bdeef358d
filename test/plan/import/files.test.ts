import { gzipSync } from "node:zlib";
import { DuckDBInstance } from "@duckdb/node-api";
import { expect, test } from "vitest";
import { importSource } from "../../../src/import/import-source.js";
import { localProject } from "../../support/project.js";
import { hasPublicData, publicFile } from "../../support/public-data.js";
import { adopt, declaredTables } from "./support.js";

const typesIn = (text: string) =>
  Object.fromEntries(
    Array.from(text.matchAll(/\{ name: (\w+), type: "?([^" ]+)/g), ([, name, type]) => [name, type]),
  );

test("a CSV file's types fit its last row too, and the job loads it", async () => {
  const rows = Array.from({ length: 30_000 }, (_, id) => `${id},${id},${id},${id},2026-03-01,true,\n`);
  const csv = `id,price,zip,big,day,ok,blank\n${rows.join("")}30000,0.5,00731,12345678901234567890123,2026-03-02,false,\n`;
  const project = localProject().write({ "data/Orders 2026.csv.gz": gzipSync(csv) });
  expect(typesIn(await adopt(project, "data/Orders 2026.csv.gz"))).toEqual({
    id: "long",
    price: "double",
    zip: "string",
    big: "decimal(38,0)",
    day: "date",
    ok: "boolean",
    blank: "string",
  });
  expect(await project.settle()).toMatchObject([
    { table: "Orders_2026", action: "create" },
    { job: "load-Orders_2026", action: "overwrite", rows: { inserted: 30_001 } },
  ]);
});

test("JSON gives structs and arrays, with keys that come late or hold anything", async () => {
  const late = { id: 2, user: { name: "b", tags: ["x"] }, "a.b `c` ${var.x}": "1", nothing: null, list: [] };
  const project = localProject().write({
    "e.txt": `{"id":1,"user":{"name":"a"}}\n${JSON.stringify(late)}\n`,
  });
  const text = await adopt(project, "e.txt", { name: "raw.events", format: "json" });
  expect(typesIn(text)).toEqual({
    id: "long",
    user: "struct<name:string,tags:array<string>>",
    nothing: "string",
    list: "array<string>",
  });
  await project.settle();
  expect((await project.rows("raw.events"))[1]).toEqual(late);
});

test("Parquet keeps its types, but for the narrowest", async () => {
  const project = localProject();
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await connection.run(
    `COPY (SELECT 1::TINYINT a, 1.50::DECIMAL(9,2) b, [1::SMALLINT] c, 18446744073709551615::UBIGINT d, TIMESTAMP '2026-01-02 03:04:05' e) TO '${project.folder}/p.parquet'`,
  );
  connection.closeSync();
  instance.closeSync();
  expect(typesIn(await adopt(project, "p.parquet"))).toEqual({
    a: "integer",
    b: "decimal(9,2)",
    c: "array<integer>",
    d: "decimal(20,0)",
    e: "timestamp_ntz",
  });
  await project.settle();
  expect(await project.rows("p")).toMatchObject([{ a: 1, b: "1.50", c: [1], d: "18446744073709551615" }]);
});

test.each(["drops", "drops/*.csv"])(
  "the files of %s share one schema, and each is loaded once",
  async (source) => {
    const project = localProject().write({
      "drops/1.csv": "id,n\n1,1\n",
      "drops/2.csv": "id,n,note\n2,1.5,x\n",
    });
    expect(typesIn(await adopt(project, source))).toEqual({ id: "long", n: "double", note: "string" });
    await project.settle();
    await project.write({ "drops/3.csv": "id,n\n3,3\n" }).settle();
    expect((await project.rows("drops")).map(({ id }) => id)).toEqual([1, 2, 3]);
  },
);

test.each(["sales [final].csv", "a*b.csv", "{x}.csv"])(
  "the job for %s reads that file alone",
  async (name) => {
    const project = localProject().write({
      [name]: "id\n1\n",
      "sales f.csv": "id\n2\n",
      "aab.csv": "id\n3\n",
    });
    await adopt(project, name, { name: "t" });
    await project.settle();
    expect(await project.rows("t")).toEqual([{ id: 1 }]);
  },
);

test.skipIf(!hasPublicData)("a public file outside the project is loaded whole", async () => {
  const project = localProject();
  await adopt(project, publicFile("data/airlines.csv"));
  expect((await declaredTables(project))[0].columns.map(({ name }) => name)).toEqual(["carrier", "name"]);
  await project.settle();
  expect(await project.rows("airlines")).toHaveLength(16);
});

test("the project's own folder is a source only through a glob", async () => {
  const project = localProject().write({ "1.csv": "id\n1\n" });
  await expect(adopt(project, ".")).rejects.toMatchObject({ code: "project-in-source" });
  await adopt(project, "./*.csv", { name: "t" });
  await project.settle();
  expect(await project.rows("t")).toEqual([{ id: 1 }]);

  const [file] = await (await project.snapshot("t")).files();
  const { store, folder } = project;
  expect(await importSource(`lake/t/${file.path}`, { store, folder })).toMatchObject({
    text: expect.stringContaining("{ name: id, type: long }"),
    diagnostics: [{ severity: "warning", code: "source-is-table" }],
  });
});

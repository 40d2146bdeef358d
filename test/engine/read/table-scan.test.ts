import { readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writeCheckpoint } from "../../../src/delta/checkpoint.js";
import { writeDeletionVectors } from "../../../src/delta/files/deletion-vectors.js";
import { encodeLocation } from "../../../src/delta/files/paths.js";
import { RowSet } from "../../../src/delta/files/row-set.js";
import { mapFields } from "../../../src/delta/schema-walk.js";
import { FILE_INDEX, ROW_POSITION, scanTable } from "../../../src/engine/duckdb/read/table-scan.js";
import { metadataOf, openEngine, openSession, rowsOf, schemaOf, store, TestTable } from "./support.js";

const byId = (rows) => rows.toSorted((left, right) => left.id - right.id);
const ids = (rows) => byId(rows).map(({ id }) => id);

async function hide(table, add, positions) {
  const { descriptors } = await writeDeletionVectors(store, table.location, [RowSet.of(positions)]);
  return { ...add, deletionVector: descriptors[0] };
}

/** Field `a` gets the physical name `col-a`, and the id at which `names` lists it. */
function mapped(columns: string, names: string[]) {
  return mapFields(schemaOf(columns), (field) => ({
    ...field,
    metadata: {
      "delta.columnMapping.id": names.indexOf(field.name) + 1,
      "delta.columnMapping.physicalName": `col-${field.name}`,
    },
  }));
}

describe("paths and partition values", () => {
  test("P1, P3: awkward names are decoded once and never globbed", async () => {
    const table = new TestTable("id int, zone string", {
      partitionBy: ["zone"],
      folder: "my lake/q~1/[a]*'",
    });
    const zones = ["n/a", "up town", "15%", "né?", "a+b", "*", "a\\[b]"];
    for (const [id, zone] of zones.entries()) {
      const name = `zone=${zone.replace("%", "%25").replace("/", "%2F")}/*.parquet`;
      await table.append(`SELECT ${id} id`, { name, partitionValues: { zone } });
    }
    await table.file("SELECT 99 id", { name: "zone=*/uncommitted.parquet" });
    expect(byId(await table.read())).toEqual(zones.map((zone, id) => ({ id, zone })));
  });

  test("P4: null and the empty string read as null, whatever the file or its folder holds", async () => {
    const table = new TestTable("id int, zone string", { partitionBy: ["zone"] });
    for (const [id, zone] of ["east", null, ""].entries()) {
      await table.append(`SELECT ${id} id, 'stored' AS zone`, {
        name: `zone=x/${id}`,
        partitionValues: { zone },
      });
    }
    expect(byId(await table.read()).map(({ zone }) => zone)).toEqual(["east", null, null]);
  });

  test("P5: both spellings of a timestamp are the same partition", async () => {
    const table = new TestTable("id int, at timestamp", { partitionBy: ["at"] });
    await table.append("SELECT 1 id", { partitionValues: { at: "2025-06-01 08:30:00.000250" } });
    await table.append("SELECT 2 id", { partitionValues: { at: "2025-06-01T08:30:00.000250Z" } });
    const rows = await table.read({ where: "at = TIMESTAMP '2025-06-01 08:30:00.000250'" });
    expect(byId(rows)).toEqual([1, 2].map((id) => ({ id, at: "2025-06-01T08:30:00.000250Z" })));
  });

  test("P7: partition values are keyed by physical name", async () => {
    const table = new TestTable(mapped("id int, zone string", ["id", "zone"]), {
      partitionBy: ["zone"],
      properties: { "delta.columnMapping.mode": "name" },
    });
    await table.append('SELECT 1 "col-id"', { partitionValues: { "col-zone": "east" } });
    await table.append('SELECT 2 "col-id"', { partitionValues: { "col-zone": "west" } });
    expect(await table.read({ where: "zone = 'east'" })).toEqual([{ id: 1, zone: "east" }]);
  });

  test("P8: folders above the table are not columns", async () => {
    const table = new TestTable("id int, env string", { folder: "env=test/orders" });
    await table.append("SELECT 1 id, 'live' env");
    expect(await table.read()).toEqual([{ id: 1, env: "live" }]);
  });

  test("P9: absolute paths are not joined to the table", async () => {
    const [origin, clone] = [new TestTable("id int", { folder: "a b" }), new TestTable("id int")];
    const add = await origin.append("SELECT unnest([1, 2]) id");
    clone.commit({ add: { ...add, path: encodeLocation(join(origin.location, add.path)) } });
    expect(ids(await clone.read())).toEqual([1, 2]);
  });

  test.each([3, 200])("every type of partition value, over %i files", async (count) => {
    const columns = "b boolean, n long, f float, d decimal(6,3), day date, ntz timestamp_ntz, bin binary";
    const partitionBy = schemaOf(columns).fields.map(({ name }) => name);
    const table = new TestTable(`id int, ${columns}`, { partitionBy });
    const add = await table.file("SELECT 0 id");
    const bytes = readFileSync(join(table.location, add.path));
    const logged = {
      b: "true",
      f: "1.0E7",
      d: "2.5",
      day: "-0001-12-31",
      ntz: "1969-12-31 23:59:59.5",
      bin: "é",
    };
    const adds = Array.from({ length: count }, (_, n) => {
      writeFileSync(join(table.location, `${n}.parquet`), bytes);
      return {
        add: { ...add, path: `${n}.parquet`, partitionValues: { n: `${n}`, ...(n === 1 && logged) } },
      };
    });
    table.commit(...adds);
    const nulls = { id: 0, b: null, f: null, d: null, day: null, ntz: null, bin: null };
    const read = {
      b: true,
      f: 1e7,
      d: "2.500",
      day: "-0001-12-31",
      ntz: "1969-12-31T23:59:59.500000",
      bin: "w6k=",
    };
    expect((await table.read()).toSorted((left, right) => left.n - right.n)).toEqual(
      adds.map((_, n) => ({ ...nulls, n, ...(n === 1 && read) })),
    );
  });

  test("a partition value that does not fit its type is an error", async () => {
    const table = new TestTable("id int, n int", { partitionBy: ["n"] });
    await table.append("SELECT 1 id", { partitionValues: { n: "1.5" } });
    await expect(table.read()).rejects.toMatchObject({ code: "invalid-partition-value" });
  });
});

describe("columns", () => {
  test("older files lack columns and fields, have narrower types, and spell names in another case", async () => {
    const table = new TestTable(
      "id long, s struct<a:double,b:string>, l array<struct<x:decimal(12,2)>>, m map<long,struct<y:int>>, t timestamp_ntz, v void",
    );
    await table.append(
      "SELECT 1::TINYINT ID, {A: 1.5::FLOAT} s, [{gone: 1}, NULL] l, MAP {1: {gone: 1}} m, DATE '2020-01-02' t, 'x' _change_type",
    );
    await table.append("SELECT 2 id, {b: 'b', a: 2} s, [{x: 3}] l, MAP {4: {y: 5}} m");
    expect(byId(await table.read())).toEqual([
      {
        id: 1,
        s: { a: 1.5, b: null },
        l: [{ x: null }, null],
        m: { 1: { y: null } },
        t: "2020-01-02T00:00:00.000000",
        v: null,
      },
      { id: 2, s: { a: 2, b: "b" }, l: [{ x: "3.00" }], m: { 4: { y: 5 } }, t: null, v: null },
    ]);
  });

  test("columns may have the names of DuckDB's own", async () => {
    const table = new TestTable(
      "file_index int, file_row_number int, filename string, stored int, column_0 int",
    );
    const add = await table.file(
      "SELECT 7 file_index, unnest([8, 0]) file_row_number, 'f' filename, 1 AS stored, 2 column_0",
    );
    table.commit({ add: await hide(table, add, [1]) });
    expect(await table.read()).toEqual([
      { file_index: 7, file_row_number: 8, filename: "f", stored: 1, column_0: 2 },
    ]);
  });

  test("mapping by id follows ids at any depth, whatever the names in the file", async () => {
    const table = new TestTable(mapped("id int, l array<struct<a:int,b:int>>", ["id", "l", "a", "b"]), {
      properties: { "delta.columnMapping.mode": "id" },
    });
    const withIds = (id, list, fields) => ({
      copyOptions: `, FIELD_IDS {"${id}": 1, "${list}": {__duckdb_field_id: 2, element: {${fields}}}}`,
    });
    await table.append(
      `SELECT 1 "col-id", [{"col-a": 10, "col-b": 11}] "col-l"`,
      withIds("col-id", "col-l", '"col-a": 3, "col-b": 4'),
    );
    const renamed = await table.file(
      `SELECT unnest([9, 2]) x, [{"col-a": 21, "col-b": 99}] y`,
      withIds("x", "y", '"col-a": 4, "col-b": 77'),
    );
    table.commit({ add: await hide(table, renamed, [0]) });
    expect(byId(await table.read())).toEqual([
      { id: 1, l: [{ a: 10, b: 11 }] },
      { id: 2, l: [{ a: null, b: 21 }] },
    ]);

    await table.append('SELECT 3 "col-id"');
    await expect(table.read()).rejects.toThrow("has no field ids");
  });

  test("a filter on a field that older files lack sees nulls there", async () => {
    const table = new TestTable("id int, s struct<a:int,b:int>, n int");
    await table.append("SELECT 1 id, {a: 1} s");
    await table.append("SELECT 2 id, {b: 5, a: 2} s, 5 n");
    expect(ids(await table.read({ where: "s.b IS NULL AND n IS NULL" }))).toEqual([1]);
    expect(ids(await table.read({ where: "s.b = 5 AND n = 5" }))).toEqual([2]);
  });

  test("a thousand columns", async () => {
    const names = Array.from({ length: 1000 }, (_, index) => `c${index}`);
    const table = new TestTable(names.map((name) => `${name} int`).join(","));
    await table.append(`SELECT ${names.map((name, index) => `${index} ${name}`)}`);
    expect(await table.read()).toEqual([Object.fromEntries(names.map((name, index) => [name, index]))]);
  });
});

describe("deletion vectors", () => {
  test("L7: a hidden row stays hidden after a checkpoint and with the property off", async () => {
    const table = new TestTable("id int", { properties: { "delta.enableDeletionVectors": "true" } });
    table.commit({ add: await hide(table, await table.file("SELECT unnest([1, 2, 3]) id"), [1]) });
    await writeCheckpoint(store, await table.snapshot());
    table.commit({
      metaData: metadataOf("id int", { properties: { "delta.enableDeletionVectors": "false" } }),
    });
    expect(ids(await table.read())).toEqual([1, 3]);
  });

  test("positions hold across row groups, filters and files, with a million rows hidden", async () => {
    const table = new TestTable("id long");
    const plain = await table.file("SELECT -1 - range id FROM range(10)");
    const hidden = new RowSet();
    for (let position = 0; position < 1_500_000; position++) if (position % 3 !== 1) hidden.add(position);
    const large = await hide(table, await table.file("SELECT range id FROM range(1600000)"), hidden);
    const session = await openSession();
    const scan = await scanTable(session, await table.snapshot(), {
      files: [plain, large],
      withPosition: true,
    });
    const summary = (where) =>
      session.all(
        `SELECT count(*)::INT AS n, bool_and(id = ${ROW_POSITION} AND ${FILE_INDEX} = 1 AND (id % 3 = 1 OR id >= 1500000)) AS exact
         FROM (${scan.sql}) WHERE ${where}`,
      );
    expect(await summary("id >= 0")).toEqual([{ n: 600_000, exact: true }]);
    expect(await summary("id BETWEEN 1200000 AND 1200029")).toEqual([{ n: 10, exact: true }]);
    expect(await summary("id < 0")).toEqual([{ n: 10, exact: false }]);

    const [{ explain_value: plan }] = await session.all(`EXPLAIN SELECT id FROM (${scan.sql}) WHERE id = 4`);
    expect(plan).toMatch(/Read Parquet.*Filters:[^|]*= 4/s);
    const [{ explain_value: json }] = await session.all(`EXPLAIN (FORMAT json) ${scan.sql}`);
    let hashJoin = JSON.parse(json)[0];
    while (hashJoin.name !== "HASH_JOIN") hashJoin = hashJoin.children[0];
    expect(JSON.stringify(hashJoin.children[1]), "the side that is held in memory").not.toMatch(
      /read_parquet/i,
    );
    await scan.close();
    expect(await session.all("SELECT table_name FROM duckdb_tables()")).toEqual([]);
  });
});

describe("files that are missing or damaged", () => {
  const harms = {
    missing: [(path) => rmSync(path), "missing-data-file"],
    empty: [(path) => truncateSync(path, 0), "damaged-file"],
    "cut short": [(path) => truncateSync(path, 2000), "damaged-file"],
    overwritten: [(path) => writeFileSync(path, readFileSync(path).fill(255, 4, 400)), "damaged-file"],
  };

  test.each(Object.keys(harms))("a file that is %s is an error, never a shorter table", async (name) => {
    const [harm, code] = harms[name];
    const table = new TestTable("id long");
    await table.append("SELECT range id FROM range(300000)");
    const { path } = await table.append("SELECT range id FROM range(5000)");
    harm(join(table.location, path));
    const relation = await (await openEngine()).open(await table.source());
    await expect(rowsOf(relation)).rejects.toMatchObject({ code, message: expect.stringContaining(path) });
  });
});

function withRule(columns: string, metadata) {
  const { fields } = schemaOf(columns);
  return { kind: "struct", fields: [{ ...fields[0], metadata }, ...fields.slice(1)] };
}

test("a condition finds a char column's value without its padding", async () => {
  const table = new TestTable(withRule("code string", { __CHAR_VARCHAR_TYPE_STRING: "char(3)" }));
  await table.append("SELECT 'a  ' code", {
    stats: '{"numRecords":1,"minValues":{"code":"a  "},"maxValues":{"code":"a  "}}',
  });
  expect(await table.read({ where: "code = 'a'" })).toEqual([{ code: "a  " }]);
  expect(await table.read({ derive: { n: "1" }, where: "code IN ('a')" })).toHaveLength(1);
  expect(await table.read({ derive: { code: "'a '" }, where: "code = 'a'" })).toEqual([]);
});

test("a condition on a column with a collation is refused", async () => {
  const table = new TestTable(
    withRule("name string, id int", { __COLLATIONS: { name: "spark.UTF8_LCASE" } }),
  );
  await table.append("SELECT 'A' AS name, 1 id");
  await expect(table.read({ where: "name = 'a'" })).rejects.toMatchObject({ code: "unsupported-collation" });
  expect(await table.read({ where: "id = 1" })).toEqual([{ name: "A", id: 1 }]);
});

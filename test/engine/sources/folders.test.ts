import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { writeFiles } from "../../support/folders.js";
import { parquet } from "./parquet-support.js";
import { read, readFolder, refusal } from "./support.js";

describe("key=value folders", () => {
  test("become columns, unescaped and typed", async () => {
    const files = {
      "AT=2025-06-01 08%3A30%3A00/n=1/zone=n%2Fa 15%/a.csv": "id\n1\n",
      "AT=__HIVE_DEFAULT_PARTITION__/n=2/zone=007/a.json": '{"id":2}',
      "b.csv": "id\n3\n",
    };
    expect(await read(files, { types: "at:timestamp" })).toEqual({
      schema: "id:long, at:timestamp, n:long, zone:string",
      rows: [
        ["1", "2025-06-01 08:30:00+00", "1", "n/a 15%"],
        ["3", null, null, null],
        ["2", null, "2", "007"],
      ],
    });
  });

  test("must fit their declared type", async () => {
    const { message } = await refusal(read({ "n=1.5/a.csv": "id\n1\n" }, { types: "n:int" }));
    expect(message).toMatch(/Column n in the folder name of n=1.5\/a.csv holds "1.5"/);
  });

  test("P8 those above the root are not columns, and none overrules a file's own value", async () => {
    const root = await parquet({ "env=test/tier=1/orders/a.parquet": "1 AS id, 'live' AS env" });
    const orders = join(root, "env=test/tier=1/orders");
    writeFiles(orders, { "b.csv": "id,env\n2,live\n", "c.json": '{"id":3,"env":"live"}' });
    expect(await readFolder(orders)).toEqual({
      schema: "id:long, env:string",
      rows: [
        ["1", "live"],
        ["2", "live"],
        ["3", "live"],
      ],
    });
    expect((await readFolder(root)).rows[0]).toEqual(["1", "live", "1"]);
  });
});

test("a file's name is never taken as a pattern", async () => {
  const root = writeFiles(await parquet({ "c[1].parquet": "5 AS id", "c1.parquet": "6 AS id" }), {
    "a*.csv": "id\n1\n",
    "ab's.csv": "id\n2\n",
    "b?.json": '{"id":3}',
    "bc.json": '{"id":4}',
  });
  expect((await readFolder(root)).rows.flat().sort()).toEqual(["1", "2", "3", "4", "5", "6"]);
});

describe("Parquet", () => {
  test("keeps its own types, under the declared names", async () => {
    const root = await parquet({
      "a.parquet": "18446744073709551615::UBIGINT AS ID, 7.6::DOUBLE AS qty, [{x: 1::UTINYINT}] AS l",
    });
    expect(await readFolder(root, { types: "id:long, qty:int" })).toEqual({
      schema: "id:decimal(20,0), qty:double, l:array<struct<x:short>>",
      rows: [["18446744073709551615", "7.6", "[{'x': 1}]"]],
    });
  });

  test("files that differ are widened, never cast to the first one's types", async () => {
    const root = await parquet({
      "a.parquet": "1 AS n, {x: 1} AS s, 9 AS file_index",
      "b.parquet": "{y: 'b'} AS s, 7.6::DECIMAL(3,1) AS N, true AS late",
      "c.parquet": "2 AS n, NULL::STRUCT(x INT) AS s, 8 AS file_index",
    });
    const { schema, rows } = await readFolder(root, { fileColumn: "file" });
    expect({ schema, rows: rows.sort() }).toEqual({
      schema: "n:decimal(11,1), s:struct<x:integer,y:string>, file_index:integer, late:boolean, file:string",
      rows: [
        ["1.0", "{'x': 1, 'y': NULL}", "9", null, "a.parquet"],
        ["2.0", null, "8", null, "c.parquet"],
        ["7.6", "{'x': NULL, 'y': b}", null, "true", "b.parquet"],
      ],
    });
  });

  test("types with nothing in common are refused", async () => {
    const root = await parquet({ "a.parquet": "1::BIGINT AS n", "b.parquet": "0.5::DOUBLE AS n" });
    expect((await refusal(readFolder(root))).message).toMatch(
      /Column n is long in .*a.parquet but double in .*b.parquet/,
    );
  });

  test("a time of day becomes its text", async () => {
    const root = await parquet({ "a.parquet": "TIME '01:02:03.5' AS at" });
    expect(await readFolder(root)).toEqual({ schema: "at:string", rows: [["01:02:03.5"]] });
  });

  test("a cut file is named", async () => {
    const root = await parquet({ "a.parquet": "1 AS n" });
    writeFiles(root, { "b.parquet": readFileSync(join(root, "a.parquet")).subarray(0, 60) });
    expect(await refusal(readFolder(root))).toMatchObject({
      code: "corrupt-file",
      file: join(root, "b.parquet"),
    });
  });

  test("two columns of one name are refused", async () => {
    const root = await parquet({ "a.parquet": "1 AS name1, 2 AS NAME2" });
    const bytes = readFileSync(join(root, "a.parquet"), "latin1").replaceAll("NAME2", "NAME1");
    expect((await refusal(read({ "a.parquet": Buffer.from(bytes, "latin1") }))).code).toBe(
      "duplicate-column",
    );
  });
});

describe("files that differ in their columns", () => {
  test.each([
    ["a.csv", "b.csv"],
    ["b.csv", "a.csv"],
  ])("are refused without unionByName (%s has more)", async (full, short) => {
    const files = { [full]: "id,Name\n1,a\n", [short]: "ID\n2\n", "empty.csv": "" };
    expect((await refusal(read(files, { options: { unionByName: false } }))).message).toMatch(
      new RegExp(`${short} lacks the column Name, which .*${full} has`),
    );
  });

  test("Parquet is compared with CSV, and JSON with nothing", async () => {
    const root = writeFiles(await parquet({ "a.parquet": "1 AS id, 2 AS n" }), {
      "b.json": '{"id":2}',
      "c.csv": "N,id\n1,3\n",
    });
    const reading = { options: { unionByName: false } };
    expect((await readFolder(root, reading)).rows).toHaveLength(3);
    writeFiles(root, { "d.csv": "id\n4\n" });
    expect((await refusal(readFolder(root, reading))).code).toBe("uneven-files");
  });

  test("a file that has lost its header is refused", async () => {
    const { message } = await refusal(read({ "a.csv": "id,name\n1,a\n", "b.csv": "2,b\n3,c\n" }));
    expect(message).toMatch(/b.csv has none of the columns of .*a.csv/);
  });
});

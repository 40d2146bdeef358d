// Files that are too large to send are read by Spark, to the rows that the embedded reader gives, or not at all.
import { mkdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import { openSparkEngine } from "../../../src/engine/spark/spark-engine.js";
import { openStore } from "../../../src/storage/open-store.js";
import { typeOf } from "../../sql/support/evaluate.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { parseRow, sorted } from "../../support/project.js";
import { sparkRemote } from "../support/spark-connect.js";

const store = openStore();
const TYPES = typeOf(
  "struct<id:long,price:decimal(6,2),note:string,home:struct<zip:string>,tags:map<string,int>>",
);
/** Past what is always sent, and short of what may be. */
const PADDING = 5_000_000;
const WIDE = "x".repeat(100_000);

beforeAll(async () => void vi.stubEnv("SPARK_REMOTE", await sparkRemote()));

async function read(open, folder: string, paths: string[], options = {}) {
  const engine = await open({ store, parameters: {} });
  onTestFinished(() => engine.close());
  const files = paths.map((path) => ({
    path,
    location: join(folder, path),
    size: statSync(join(folder, path)).size,
  }));
  const relation = await engine.open({
    input: { kind: "files", files, options },
    types: TYPES,
    metadata: { file: "file" },
    where: "id IS DISTINCT FROM 0",
  });
  const rows = [];
  for await (const lines of relation.jsonLines()) rows.push(...lines.map(parseRow));
  return { rows: sorted(rows), wasSent: !(await relation.select?.())?.includes("__deltaform_constants") };
}

async function expectAlike(
  files: Record<string, string | Uint8Array>,
  count: number,
  isSent = false,
  folder = join(temporaryFolder(), "a [b] 100%+"),
) {
  const paths = Object.keys(files);
  writeFiles(folder, files);
  const [embedded, spark] = [
    await read(openDuckDbEngine, folder, paths),
    await read(openSparkEngine, folder, paths),
  ];
  expect(spark).toEqual({ rows: embedded.rows, wasSent: isSent });
  expect(spark.rows).toHaveLength(count);
}

const largeCsv = (rows: string) => `id,note,price\n${rows}\n${`0,${WIDE},0\n`.repeat(PADDING / WIDE.length)}`;
const largeJson = (rows: string) => `${rows}\n${`{"id":0,"note":"${WIDE}"}\n`.repeat(PADDING / WIDE.length)}`;

test("CSV, with quotes, folders, gzip and columns that nobody declared", () =>
  expectAlike(
    {
      "day=2026-03-01/a.csv": largeCsv(
        '1,"a, ""b""",1.5\r\n2,00731,\n\n,,\nid,note,price\n3,5" disk,-0.10\n4,"",12.0',
      ),
      "day=2026-03-02/b*.csv.gz": gzipSync(
        "\ufeffNOTE;Id;code;ratio;ok;at\né;5;007;0.25;true;2026-03-01T09:30:00Z\n;6;8;1;false;2026-03-02\n",
      ),
    },
    6,
  ));

test("JSON lines, with nested values and exact numbers", () =>
  expectAlike(
    {
      "a.jsonl": largeJson(
        [
          '{"id": 9007199254740993, "price": 1.10, "note": 12, "home": {"zip": "007", "floor": 2}, "tags": {"a": 1}, "list": [1.5, null]}',
          '{"id": "2", "price": "", "note": "", "home": null, "tags": {}}',
        ].join("\n"),
      ),
    },
    2,
  ));

test("Parquet files with different columns", async () => {
  const folder = temporaryFolder();
  const engine = await openDuckDbEngine({ store, parameters: {} });
  const queries = {
    "zone=a/1.parquet": "SELECT 1::INT AS id, 'a' AS note",
    "zone=b/2.parquet": "SELECT 2::BIGINT AS ID, [1.5] AS list",
  };
  for (const [path, sql] of Object.entries(queries)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    await (await engine.open({ input: { kind: "sql", sql, inputs: {} } })).writeParquet(join(folder, path));
  }
  await engine.close();
  const paths = Object.keys(queries);
  expect(await read(openSparkEngine, folder, paths)).toEqual({
    ...(await read(openDuckDbEngine, folder, paths)),
    wasSent: false,
  });
  await expect(read(openSparkEngine, folder, paths, { unionByName: false })).rejects.toMatchObject({
    code: "uneven-files",
  });
});

test("a file that Spark cannot find or open is sent, while it is small enough", async () => {
  await expectAlike({ "_hidden.csv": largeCsv("1,a,1") }, 1, true);
  await expectAlike(
    { "spaced.csv": largeCsv("1, a, 1").replace("id,note,price", "id, note, price") },
    1,
    true,
  );
  const folder = writeFiles(temporaryFolder(), { "a.csv": largeCsv("1,a,1").repeat(7) });
  await expect(read(openSparkEngine, folder, ["a.csv"], { timeZone: "Europe/Berlin" })).rejects.toMatchObject(
    {
      code: "unsupported-on-spark",
      message: expect.stringContaining("timeZone"),
    },
  );
});

test.each([
  ["a value that would be rounded", "a.csv", largeCsv("1,a,1.239"), "value-does-not-fit"],
  ["a number in a local spelling", "a.csv", largeCsv('1,a,"1,5"'), "value-does-not-fit"],
  ["a short row", "a.csv", largeCsv("1,a"), "malformed-csv"],
  ["a line break in quotes", "a.csv", largeCsv('1,a,"1\n2,b,2"'), "malformed-csv"],
  [
    "bytes that are not UTF-8",
    "a.csv",
    Buffer.from(`${largeCsv("1,a,1")}2,\xe9,1\n`, "latin1"),
    "invalid-encoding",
  ],
  ["two objects on a line", "a.jsonl", largeJson('{"id":1}\n{"id":2}{"id":3}'), "malformed-json"],
  ["a repeated key", "a.jsonl", largeJson('{"id":1,"id":2}'), "malformed-json"],
])("%s is refused", async (_, path, content, code) => {
  await expect(
    read(openSparkEngine, writeFiles(temporaryFolder(), { [path]: content }), [path]),
  ).rejects.toMatchObject({ code });
});

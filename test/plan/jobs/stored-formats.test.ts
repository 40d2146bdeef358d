// Tables outlive releases. If one of these fails, an upgrade would run jobs again or lose their progress:
// keep the old form working, and never update the expected values.
import { expect, test } from "vitest";
import { parseRecord } from "../../../src/operations/runs/record-format.js";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { fingerprintFiles } from "../../../src/operations/source-files/fingerprint.js";
import { definitionHash } from "../../../src/progress/definition-hash.js";
import { rowHash } from "../../../src/progress/sources/rows.js";
import { job, loadValid, project, table } from "../../manifest/support.js";
import { localProject } from "../../support/project.js";

const path = "source: { path: data }";
const ROWS = "source: { rows: [{ a: 1, b: 1.10, c: 9007199254740993, d: [null, x, true] }] }";
const JOBS = {
  error: `mode: error\n${path}`,
  ignore: `mode: ignore\nbyPosition: true\n${ROWS}`,
  append: `mode: append
mergeSchema: true
source:
  path: data
  format: csv
  options: { header: false, nullValues: [NA] }
  types: { a: "decimal(5,2)", b: "map<string,array<struct<c:int>>>" }
  where: a > :floor
  derive: { c: a + 1 }
  metadata: { file: f, loadedAt: at }`,
  overwrite: "mode: overwrite\nreplaceWhere: a > 0\nsource: { table: other, version: 0 }",
  dynamic:
    "mode: overwrite\npartitionOverwrite: dynamic\nsource: { sql: FROM o, inputs: { o: { table: other } } }",
  upsert:
    "mode: merge\nsource: { table: other, changes: true }\nmerge: { keys: [a], sequenceBy: [b], rowPolicy: { deleteIf: c } }",
  merge: `mode: merge\n${path}
merge:
  condition: target.a = source.a
  prune: target.b > 0
  whenMatched: [{ if: source.c, delete: true }, { update: all }]
  whenNotMatched: [{ insert: { a: source.a } }]
  whenNotMatchedBySource: [{ update: { b: 0 } }]`,
  sync: `mode: sync\n${path}\nsync: { keys: [a] }\nextraColumns: ignore\nmissingColumns: error`,
  scd2: `mode: scd2\n${path}\nscd2: { keys: [a], input: snapshot, track: [b], effectiveAt: c, currentFlag: d, openEnd: 9999-12-31 }`,
  scd3: `mode: scd3\n${path}\nscd3: { keys: [a], previous: { b: c }, changedAt: d }`,
  update: "mode: update\nupdate: { set: { a: a + 1 }, where: b }",
  delete: "mode: delete\ndelete: { where: a < :floor }",
  restore: "mode: restore\nrestore: { timestamp: 2026-03-01 }",
};

test("definition hashes stay as they are", async () => {
  const jobs = Object.entries(JOBS).map(([name, body]) => job(name, body));
  const loaded = await loadValid(
    project("variables: { floor: 5 }") + table("orders") + table("other") + jobs.join(""),
  );
  const hashes = loaded.jobs.map((one) => `${one.name} ${definitionHash(one, loaded.variables)}`);
  expect(hashes.sort()).toMatchInlineSnapshot(`
    [
      "append 1:1aebd5a057d586387f077eb9b58f36032f485aaf310ee12c61dbabf5dfa30bbd",
      "delete 1:f047c77a6ef2e8f4104e1a1f457f613bee31481527ea7a87873c9526531830f2",
      "dynamic 1:61ed11cd946daf9e16aeff3b8d176ddd767c25b5d7534abebe7e3c84436e4340",
      "error 1:9f1dc59e789609a7293981c150f79e4fadff90e8afef5213dc9fe51ae021d957",
      "ignore 1:7403e85356ad0be9fdf612df3bb854d4183ef2ba0f973d865b4fac805b48114a",
      "merge 1:14f7fd4ce640b98093fea64500591468024f6e2187f45607c6f0842140978bd8",
      "overwrite 1:27ed5c0b8d263c7b26958d525eb8686f617cae7269b1827c60348cba4c638e6c",
      "restore 1:8aca3b456b2cb7f9febf283f738a98cc23ee9ee1cde67be12bbafb3007131acd",
      "scd2 1:7b113d89211d312a90b1deb300cb8dc77e13c30bf81a2f0a2d9eae787561feee",
      "scd3 1:104b04be98146c5124f536225c1e0dc2cf46ebca130f3ef3e30887cee06ca443",
      "sync 1:6e2c95192e6a1b49d9ef6b208f4ac1b80e2579e13478cfe57103ef6d8d413dc7",
      "update 1:84232e6d6a4bbfbddcbee510cf752647f97b252e35e0d5d8a0d47d24a10606c3",
      "upsert 1:395807a5fa1ffff6af9909e09787e65398749fa7c3a3104736e17abd99192799",
    ]
  `);
});

test("files and inline rows are known as before", async () => {
  const { store, folder } = localProject().write({ "a.csv": "id\n1\n" });
  const fingerprints = await fingerprintFiles(
    store,
    await findSourceFiles(store, { root: `${folder}/a.csv` }),
  );
  const { jobs } = await loadValid(table("orders") + job("j", `mode: append\n${ROWS}`));
  expect([...fingerprints, rowHash(jobs[0].source.input.rows[0])]).toMatchInlineSnapshot(`
    [
      [
        "a.csv",
        "sha256:7cde7fb64fd82bd152710cf238e017b9ab46c0592483edc067ba4f6c75fac108",
      ],
      "e5f8d6823f505e7639f509229f1671ea",
    ]
  `);
});

test("a record of the first format is read", () => {
  const stored = `{
    "formatVersion": 1, "job": "b", "formerNames": ["a"], "startFrom": "now", "definition": "1:00",
    "runTime": "2026-03-01T00:00:00.000Z",
    "source": { "kind": "sql", "inputs": {
      "f": { "kind": "files", "files": [{ "path": "old/a.csv", "fingerprint": "00", "loadedAs": "a.csv" }] },
      "t": { "kind": "table", "id": "5d1c", "version": 3 },
      "r": { "kind": "rows", "rows": ["00"] } } },
    "sideFiles": { "layout": "00", "files": [{ "path": "_deltaform/side/a.parquet", "size": 9 }] } }`;
  expect(parseRecord(Buffer.from(stored), "1.json")).toEqual(JSON.parse(stored));
});

// Run records of jobs that have loaded more files than a record holds by itself.
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { stableHash } from "../../../src/core/hash.js";
import { compareText } from "../../../src/core/text.js";
import { type FileList, filesIn, listOf } from "../../../src/operations/runs/file-lists.js";
import { type ReadRecord, readRecord, writeRecord } from "../../../src/operations/runs/record-store.js";
import { job, localProject, table } from "../../support/project.js";
import { sweepSize } from "../../support/sweep.js";
import { controlledClock, filesOnDisk } from "../maintenance/support.js";
import { csv, ids, idsIn, load, restore, rollback } from "../undo/support.js";

const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const deliver = (project, from, to) =>
  project.write(Object.fromEntries(range(from, to).map((id) => [`in/${id}.csv`, csv(id)])));
const stored = (project, pattern, name = "t") =>
  filesOnDisk(project, name, pattern).map((path) => join(project.location(name), path));
const parts = (project, name?) => stored(project, /\.files\.gz$/, name);
const records = (project) =>
  stored(project, /^_deltaform.*\.json$/).map((path) => JSON.parse(readFileSync(path, "utf8")));

/** Version 1 has ids 0 to 29 and version 2 adds id 30, each from a file of its own. */
async function loaded(project = localProject(), ...documents) {
  project.declare(...(documents.length > 0 ? documents : [ids("t"), load("t")]));
  await deliver(project, 0, 30).settle();
  await deliver(project, 30, 31).settle();
  return project;
}

test("the second format stays as it is stored", async () => {
  const project = await loaded();
  const [first, second] = records(project);
  const fingerprint = expect.stringMatching(/^\S{32,}$/);
  expect(first).toMatchObject({ formatVersion: 2, source: { kind: "fileList", recent: [] } });
  expect(first.source.parts).toEqual([expect.stringMatching(/^1\.[\da-f-]{36}-0$/)]);
  expect(second.formatVersion).toBe(2);
  expect(second.source).toEqual({
    kind: "fileList",
    parts: first.source.parts,
    recent: [["30.csv", fingerprint]],
  });
  const [part, ...others] = parts(project);
  expect(others).toEqual([]);
  expect(part.endsWith(`/load-t/${first.source.parts[0]}.files.gz`)).toBe(true);
  expect(JSON.parse(String(gunzipSync(readFileSync(part))))).toEqual(
    range(0, 30)
      .map((id) => `${id}.csv`)
      .sort()
      .map((path) => [path, fingerprint]),
  );
});

test("archived files are not loaded when they come back, and a changed one is refused", async () => {
  const project = (await loaded()).remove("in");
  await deliver(project, 31, 32).settle();
  await deliver(project, 0, 33).settle();
  expect(await idsIn(project, "t")).toEqual(range(0, 33));
  await project.write({ "in/7.csv": csv(700) }).expectRefused("changed-file", "t");
});

test("a query's input and a source that is read whole keep their lists too", async () => {
  const query = { sql: "SELECT id FROM files", inputs: { files: { path: "in" } } };
  const whole = job("whole", { target: "w", mode: "overwrite", source: { path: "in" } });
  const project = await loaded(localProject(), ids("t"), load("t", { source: query }), ids("w"), whole);
  await project.remove("in/3.csv").settle();
  expect(await idsIn(project, "t")).toEqual(range(0, 31));
  expect(await idsIn(project, "w")).toEqual(range(0, 31).filter((id) => id !== 3));
  expect([parts(project).length, parts(project, "w").length]).toEqual([1, 1]);
});

test("a rollback, a restore, a rename and a clone each take the right list along", async () => {
  const project = await loaded();
  expect((await rollback(project)).ok).toBe(true);
  expect((await project.settle()).map(({ source }) => source)).toEqual(["30.csv (6 B)"]);
  const steps = await project.declare(ids("t"), load("t"), restore("t", { version: 1 })).settle();
  expect(steps.map(({ action, rows }) => [action, rows.inserted])).toEqual([
    ["restore", 0],
    ["append", 1],
  ]);

  const renamed = { ...load("t"), name: "new", renamedFrom: "load-t" };
  await project.declare(ids("t"), renamed, restore("t", { version: 1 })).settle();
  const copy = table("copy", { from: { clone: "./lake/t", shallow: false } });
  await project.declare(ids("t"), copy).settle();
  rmSync(project.location("t"), { recursive: true });
  await deliver(project, 31, 32)
    .declare(copy, { ...renamed, target: "copy" })
    .settle();
  expect(await idsIn(project, "copy")).toEqual(range(0, 32));
});

test.each([
  ["missing-record", (path) => rmSync(path)],
  ["damaged-record", (path) => writeFileSync(path, readFileSync(path).fill(7, 40, 44))],
  ["damaged-record", (path) => writeFileSync(path, readFileSync(path).subarray(0, -1))],
])("a part that cannot be read blocks the job with %s", async (code, harm) => {
  const project = await loaded();
  harm(parts(project)[0]);
  await project.expectRefused(code, "t");
});

test("a run that loses its race leaves no part behind", async () => {
  const project = deliver(localProject().declare(ids("t")), 0, 30);
  await project.settle();
  project.declare(ids("t"), load("t"));
  const plans = [await project.prepare(), await project.prepare()];
  const reports = await Promise.all(plans.map((prepared) => project.finish(prepared)));
  expect(reports.map(({ steps }) => steps[0].status).sort()).toEqual(["applied", "unchanged"]);
  expect([parts(project).length, await idsIn(project, "t")]).toEqual([1, range(0, 30)]);
});

test("vacuum deletes a part only when no record that stays names it", async () => {
  const project = localProject();
  const clock = controlledClock(project);
  const keys = {
    retention: { timeTravel: "7 days", vacuum: true },
    properties: { "delta.checkpointInterval": 1 },
  };
  await loaded(project, ids("t", keys), load("t"));
  const first = parts(project);
  clock.pass(40);
  await project.settle();
  expect([records(project).length, parts(project)]).toEqual([1, first]);

  await deliver(project, 31, 60).settle();
  expect(parts(project)).toHaveLength(2);
  clock.pass(40);
  await project.settle();
  expect(parts(project)).toHaveLength(1);
  expect(parts(project)).not.toEqual(first);
  expect(await idsIn(project, "t")).toEqual(range(0, 60));
});

test("after any additions, changes and removals, a list holds exactly the files, in few parts", () => {
  const edit = fc.record({ from: fc.nat(900), count: fc.nat(120), version: fc.nat(3) });
  const property = fc.property(fc.array(edit, { maxLength: 30, size: "max" }), (edits) => {
    const model = new Map();
    let list: FileList | undefined;
    for (const { from, count, version } of edits) {
      for (const path of range(from, from + count).map(String)) {
        if (version === 0) model.delete(path);
        else
          model.set(path, {
            path,
            fingerprint: `f${version % 2}`,
            ...(version === 3 && { loadedAs: "old" }),
          });
      }
      const files = [...model.values()].sort((left, right) => compareText(left.path, right.path));
      list = listOf(files, list);
      expect(JSON.stringify(filesIn(list))).toBe(JSON.stringify(files));
      expect(list.parts.length).toBeLessThanOrEqual(2);
    }
  });
  fc.assert(property, { seed: 15, numRuns: sweepSize({ slice: 50, full: 1000 }) });
});

test("one-file runs after thousands of files each store little, and read their progress in a few requests", async () => {
  const project = localProject().declare(ids("t"));
  await project.settle();
  const table = await project.snapshot("t");
  const fileOf = (id) => ({
    path: `2026/events-${String(id).padStart(6, "0")}.csv`,
    fingerprint: `sha256:${stableHash(id)}`,
  });
  const [start, runs] = [2000, sweepSize({ slice: 100, full: 876 })];
  const files = range(0, start).map(fileOf);
  let last: ReadRecord | undefined;
  for (const run of range(0, runs + 1)) {
    const address = { table, job: "load", mark: { version: BigInt(run + 1) } };
    const record = {
      job: "load",
      definition: "1:x",
      runTime: "2026-01-01T00:00:00Z",
      source: { kind: "files", files },
    };
    last = await readRecord(
      project.store,
      address,
      (await writeRecord(project.store, address, record, last?.lists)).id,
    );
    expect(last.lists.get("").parts.length).toBeLessThanOrEqual(3);
    files.push(fileOf(start + run));
  }
  expect(last.record.source.files).toEqual(files.slice(0, -1));
  const bytes = stored(project, /^_deltaform.*\.(json|gz)$/).reduce(
    (sum, path) => sum + statSync(path).size,
    0,
  );
  // A record that repeated the list would take 250 kB for each run.
  expect(bytes / runs).toBeLessThan(4000);
});

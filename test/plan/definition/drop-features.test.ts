import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { commit } from "../../../src/delta/commit/commit.js";
import { errorsOf, job, localProject, table } from "../../support/project.js";
import {
  ALLOW_ALL,
  column,
  deleteWhere,
  evolve,
  hazardCodes,
  insert,
  lastOperation,
  MAPPED,
  seeded,
} from "./support.js";

const id = column("id", "long");
const plain = { columns: [id, column("qty", "int")] };
const rows = [1, 2, 3].map((id) => ({ id, qty: id * 10 }));
const VECTORS = { "delta.enableDeletionVectors": true };
const LEGACY = { minReaderVersion: 1, minWriterVersion: 2 };

async function withDeletionVector(properties = {}) {
  const project = await seeded({ ...plain, properties: { ...VECTORS, ...properties } }, rows);
  await insert(project, [{ id: 4, qty: 40 }]);
  await deleteWhere(project, "id = 2");
  expect((await (await project.snapshot("t")).files()).filter((file) => file.deletionVector)).toHaveLength(1);
  return project;
}

const commitsOf = (project) =>
  readdirSync(`${project.location("t")}/_delta_log`).flatMap((name) =>
    /^\d+\.json$/.test(name) ? Number.parseInt(name, 10) : [],
  );

test("deletionVectors goes with its vectors, its property and the history", async () => {
  const project = await withDeletionVector();
  const before = await project.rows("t");
  const plan = await project.declare(table("t", { dropFeatures: ["deletionVectors"] })).plan();
  expect(plan.steps).toMatchObject([{ action: "rewrite", blocked: true, rewrites: { files: 1 } }]);
  expect(hazardCodes(plan.steps[0])).toEqual(["rewrites-data", "truncates-history"]);

  await evolve(project, { dropFeatures: ["deletionVectors"] });
  const snapshot = await project.snapshot("t");
  expect([snapshot.protocol, snapshot.metadata.configuration]).toEqual([LEGACY, {}]);
  expect((await snapshot.files()).filter((file) => file.deletionVector)).toEqual([]);
  expect(await project.rows("t")).toEqual(before);
  expect(await lastOperation(project)).toBe("DROP FEATURE");
  expect(await lastOperation(project, 1)).toBe("REORG");
  for (const version of [0, 1, 2, 3])
    await expect(project.rows("t", version)).rejects.toMatchObject({ code: "version-out-of-range" });
});

test("a slow writer still finds that it lost the race, rather than committing into a gap", async () => {
  const project = await withDeletionVector();
  const snapshot = await project.snapshot("t");
  await insert(project, [{ id: 5, qty: 50 }]);
  await evolve(project, { dropFeatures: ["deletionVectors"] });
  expect(commitsOf(project)).toEqual([1, 2, 3, 4, 5, 6]);
  const late = commit(project.store, {
    location: snapshot.location,
    snapshot,
    actions: [],
    operation: { name: "WRITE" },
  });
  await expect(late).rejects.toMatchObject({ code: "metadata-changed" });
});

test("commits older than the table's grace period are deleted at once", async () => {
  const project = await withDeletionVector({
    "delta.dropFeatureTruncateHistory.retentionDuration": "0 seconds",
  });
  await evolve(project, { dropFeatures: ["deletionVectors"] });
  expect(commitsOf(project)).toEqual([4, 5]);
});

test("a drop that is cut off after its clean-up is finished by the next apply", async () => {
  const project = await withDeletionVector();
  const before = await project.rows("t");
  const store = new Proxy(project.store, {
    get: (real, key) =>
      key === "delete" ? () => Promise.reject(new Error("Cut off")) : real[key]?.bind(real),
  });
  const report = await project
    .declare(table("t", { dropFeatures: ["deletionVectors"] }))
    .apply({ approvals: ALLOW_ALL, store });
  expect(report.ok).toBe(false);
  expect((await project.snapshot("t")).protocol.readerFeatures).toEqual(["deletionVectors"]);

  const step = await evolve(project, { dropFeatures: ["deletionVectors"] });
  expect([step.action, ...hazardCodes(step)]).toEqual(["alter", "truncates-history"]);
  expect(await project.rows("t")).toEqual(before);
});

test("typeWidening goes once the narrow files are rewritten", async () => {
  const project = await seeded({ ...plain, properties: { "delta.enableTypeWidening": true } }, rows);
  await evolve(project, { columns: [id, column("qty", "long")] });
  expect((await evolve(project, { dropFeatures: ["typeWidening"] })).action).toBe("rewrite");
  const { protocol, schema } = await project.snapshot("t");
  expect([protocol, schema.fields[1].metadata]).toEqual([LEGACY, {}]);
  expect(await project.rows("t")).toEqual(rows);
});

test.each([
  {
    feature: "columnMapping",
    keys: { properties: MAPPED },
    hazards: ["breaks-streaming", "rewrites-data", "truncates-history"],
  },
  {
    feature: "v2Checkpoint",
    keys: { properties: { "delta.checkpointPolicy": "v2" } },
    hazards: ["truncates-history"],
  },
  { feature: "deletionVectors", keys: { properties: VECTORS }, hazards: ["truncates-history"] },
  {
    feature: "checkpointProtection",
    keys: { features: ["checkpointProtection"] },
    hazards: ["truncates-history"],
  },
  { feature: "vacuumProtocolCheck", keys: { features: ["vacuumProtocolCheck"] }, hazards: [] },
  {
    feature: "inCommitTimestamp",
    keys: { properties: { "delta.enableInCommitTimestamps": true } },
    hazards: [],
  },
])("$feature leaves no trace in the definition", async ({ feature, keys, hazards }) => {
  const project = await seeded({ ...plain, ...keys }, rows);
  expect(hazardCodes(await evolve(project, { dropFeatures: [feature] }))).toEqual(hazards);
  const { protocol, metadata, schema } = await project.snapshot("t");
  expect([protocol, metadata.configuration, schema.fields.map((field) => field.metadata)]).toEqual([
    LEGACY,
    {},
    [{}, {}],
  ]);
  expect(await project.rows("t")).toEqual(rows);
});

test("the features that stay get the lowest protocol that has them", async () => {
  const project = await seeded({ ...plain, properties: { ...MAPPED, ...VECTORS } }, rows);
  await evolve(project, { dropFeatures: ["deletionVectors"] });
  expect((await project.snapshot("t")).protocol).toEqual({
    minReaderVersion: 2,
    minWriterVersion: 7,
    writerFeatures: ["appendOnly", "invariants", "columnMapping"],
  });
});

describe("jobs around a truncated history", () => {
  const properties = { ...VECTORS, "delta.dropFeatureTruncateHistory.retentionDuration": "0 seconds" };
  const dropping = table("t", { dropFeatures: ["deletionVectors"] });
  const load = job("load", { target: "t", mode: "append", source: { path: "*.csv" } });
  const ids = async (project, name) => (await project.rows(name)).map(({ id }) => id);

  async function loaded(...others: object[]) {
    const project = localProject().write({ "a.csv": "id\n1\n" });
    await project.declare(table("t", { columns: [id], properties }), load, ...others).settle();
    return project;
  }

  test("whichever write a drop is cut off at, the next apply finishes it and loads nothing twice", async () => {
    for (let allowed = 0, isCutOff = true; isCutOff; allowed++) {
      const project = await loaded();
      let writes = 0;
      const store = new Proxy(project.store, {
        get: (real, key: string) =>
          real[key] &&
          ((...args) =>
            /^(put|delete|upload)/.test(key) && ++writes > allowed
              ? Promise.reject(new Error("Cut off"))
              : real[key](...args)),
      });
      await project.declare(dropping, load).apply({ approvals: ALLOW_ALL, store });
      isCutOff = writes > allowed;
      expect(isCutOff || allowed > 3).toBe(true);
      expect(await ids(project, "t")).toEqual([1]);
      await project.write({ "b.csv": "id\n2\n" }).settle({ approvals: ALLOW_ALL });
      expect(await ids(project, "t")).toEqual([1, 2]);
      expect((await project.snapshot("t")).protocol).toEqual(LEGACY);
    }
  });

  test("a job that had not read the lost versions blocks, rather than skipping their rows", async () => {
    const reader = [
      table("copy", { columns: [id] }),
      job("follow", { target: "copy", mode: "append", source: { table: "t" } }),
    ];
    const project = await loaded(...reader);
    await insert(project, [{ id: 2 }]);
    await project.declare(dropping, load).settle({ approvals: ALLOW_ALL });
    expect(errorsOf(await project.declare(dropping, load, ...reader).apply())).toHaveLength(1);
    expect(await ids(project, "copy")).toEqual([1]);
  });
});

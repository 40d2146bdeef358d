import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fileLocation } from "../../../src/delta/files/paths.js";
import { remove } from "../../engine/write/tables.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { actionsOf, filesOnDisk, outsider, planWithoutEngine, VECTORS } from "./support.js";

const events = (keys = {}) => table("events", { columns: columns({ id: "long", zone: "string" }), ...keys });
const rows = [
  { id: 1, zone: "a b/c" },
  { id: 2, zone: null },
];
const load = job("load", { target: "events", mode: "overwrite", source: { rows } });
const manifests = (project) => filesOnDisk(project, "events", /\/manifest$/);
const read = (project, path) => readFileSync(join(project.location("events"), path), "utf8");

test("each partition's manifest lists its live files, and goes with the last of them", async () => {
  const project = localProject().declare(events({ partitionBy: ["zone"], symlinkManifest: true }), load);
  expect((await project.plan()).steps.at(-1)).toMatchObject({
    action: "generate",
    manifests: { written: 2, deleted: 0 },
  });
  await project.settle();
  const [ofNull, ofText] = ["__HIVE_DEFAULT_PARTITION__", "a b%2Fc"].map(
    (value) => `_symlink_format_manifest/zone=${value}/manifest`,
  );
  expect(manifests(project)).toEqual([ofNull, ofText]);

  const writer = await outsider(project, "events");
  await writer.run(remove("id = 2"));
  project.write({ [`lake/events/${ofText}`]: "file:/stale\n" });
  expect(await planWithoutEngine(project, "events")).toMatchObject([
    { manifests: { written: 1, deleted: 1 } },
  ]);
  const version = await project.version("events");
  await project.settle();
  expect(await project.version("events")).toBe(version);
  expect(manifests(project)).toEqual([ofText]);
  const [file] = await writer.files();
  expect(read(project, ofText)).toBe(`file:${fileLocation(project.location("events"), file.path)}\n`);
});

test("a new table without partitions gets an empty manifest", async () => {
  const project = localProject().declare(events({ symlinkManifest: true }));
  expect(actionsOf(await project.settle())).toEqual(["create", "generate"]);
  expect(read(project, "_symlink_format_manifest/manifest")).toBe("");
});

test("Spark's property has the manifests follow our writes", async () => {
  const properties = { "delta.compatibility.symlinkFormatManifest.enabled": true };
  const project = localProject().declare(events({ properties }), load);
  expect(actionsOf(await project.settle())).toEqual(["create", "overwrite", "generate"]);
});

test.each([VECTORS, { "delta.columnMapping.mode": "name" }])("is refused with %j", async (properties) => {
  const project = localProject().declare(events({ properties, symlinkManifest: true }), load);
  await project.expectRefused("symlink-manifest-unsupported", "events");
});

import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { totalSize } from "../../src/core/bytes.js";
import { temporaryFolder } from "../support/folders.js";
import { cliProject, columns, job, localProject, table } from "../support/project.js";
import { freshLake, readWithDeltaRs, stayOffline } from "./support/lakes.js";

stayOffline();

test("the CLI merges into, copies and optimizes a table on S3 that is larger than the scratch limit", async () => {
  const lake = await freshLake("s3");
  const shape = columns({ id: "long", p: "long", v: "string" });
  const tables = [table("t", { columns: shape, partitionBy: ["p"] })];
  const rows = (ids, value) => ({
    sql: `SELECT range AS id, range % 12 AS p, ${value} AS v FROM range(${ids})`,
  });
  const load = (name, ids) =>
    job(name, { target: "t", mode: "append", source: rows(ids, "sha256(range::TEXT)") });
  const loads = [load("first", "6000"), load("second", "6000, 12000")];
  const roomy = localProject(lake).declare(...tables, ...loads);
  await roomy.settle();
  expect(totalSize(await (await roomy.snapshot("t")).files())).toBeGreaterThan(750_000);

  const TMPDIR = temporaryFolder();
  const project = cliProject({ ...lake, env: { ...lake.env, TMPDIR, DELTAFORM_SCRATCH_LIMIT: "300KB" } });
  project.declare(
    table("t", { columns: shape, partitionBy: ["p"], optimize: true }),
    table("copy", { columns: shape }),
    job("fix", {
      target: "t",
      mode: "merge",
      source: rows("0, 13000, 101", "'new'"),
      merge: { keys: ["id"] },
    }),
    job("follow", { target: "copy", mode: "overwrite", source: { table: "t" } }),
  );
  const { status, stdout, stderr } = await project.run("apply", "--auto-approve");
  expect(status, stdout + stderr).toBe(0);
  const counts = "SELECT count(*) AS n, count(DISTINCT id) AS ids, count(nullif(v, 'new')) AS kept FROM t";
  for (const name of ["t", "copy"]) {
    expect(await readWithDeltaRs(lake, project.location(name), counts)).toEqual([
      { n: 12010, ids: 12010, kept: 11881 },
    ]);
  }
  expect(await (await roomy.snapshot("t")).files()).toHaveLength(12);

  const refused = await project.run("query", "FROM t");
  expect(refused.stderr).toContain("the limit is 300 KB");
  expect(readdirSync(TMPDIR)).toEqual([]);
});

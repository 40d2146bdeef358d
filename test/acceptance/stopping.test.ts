import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startCli } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";
import { cliProject, job, table } from "../support/project.js";

test("SIGTERM ends a plan that DuckDB cannot interrupt, and its scratch space is removed", async () => {
  // DuckDB computes this constant while it optimises the query, which would take hours.
  const sql = "SELECT levenshtein(repeat('a', 3000000), repeat('b', 3000000)) AS distance";
  const project = cliProject().declare(
    table("t"),
    job("load", { target: "t", mode: "overwrite", source: { sql } }),
  );
  const scratch = temporaryFolder();
  const { child, finished } = startCli(["plan"], { cwd: project.folder, env: { TMPDIR: scratch } });
  onTestFinished(() => void child.kill("SIGKILL"));

  // The second folder is that of the query's own session.
  await expect.poll(() => readdirSync(scratch).length, { timeout: 60_000 }).toBe(2);
  await sleep(500);
  child.kill("SIGTERM");

  const { status, stderr } = await finished;
  expect(status).not.toBe(0);
  expect(stderr).toContain("Stopping.");
  expect(readdirSync(scratch)).toEqual([]);
  expect(await project.version("t")).toBeUndefined();
});

import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { figuresOf, invalidTables, validTables } from "../engine/read/public-figures.js";
import { runCli } from "../support/cli.js";
import { hasPublicData, publicTables } from "../support/public-data.js";
import { sweepSize } from "../support/sweep.js";

function seededSlice(tables, slice: number) {
  const length = Math.min(tables.length, sweepSize({ slice, full: tables.length }));
  return fc.sample(fc.subarray(tables, { minLength: length, maxLength: length }), { seed: 3, numRuns: 1 })[0];
}

describe.skipIf(!hasPublicData)("public tables through the command line", () => {
  test.each(seededSlice(validTables, 12))("$name gives its figures", async (facts) => {
    const location = join(publicTables(), facts.name);
    const detail = await runCli(["detail", location, "--format", "json"]);
    expect(detail.status, detail.stderr).toBe(0);
    expect(JSON.parse(detail.stdout)).toMatchObject({ version: facts.version, numFiles: facts.files });
    if (facts.logOnly) return;

    const read = await runCli(["read", location, "--format", "jsonl"]);
    expect(read.status, read.stderr).toBe(0);
    const lines = read.stdout.split("\n").filter(Boolean);
    const { rows, nulls, sums } = facts;
    expect(await figuresOf([lines], facts)).toEqual({ rows, nulls, sums });
    if (rows > 0) expect(new Set(Object.keys(JSON.parse(lines[0])))).toEqual(new Set(facts.columns));
  });

  test.each(invalidTables)("$name is refused", async ({ name }) => {
    const read = await runCli(["read", join(publicTables(), name), "--format", "jsonl"]);
    expect(read).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining(name) });
    expect(read.stderr).not.toMatch(/^\s+at /m);
  });
});

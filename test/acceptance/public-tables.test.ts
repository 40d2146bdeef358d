import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { figuresOf, invalidTables, validTables } from "../engine/read/public-figures.js";
import { runCli } from "../support/cli.js";
import { hasPublicData, publicTables } from "../support/public-data.js";
import { sliceOf } from "../support/sweep.js";

describe.skipIf(!hasPublicData)("public tables through the command line", () => {
  test.each(sliceOf(validTables, 12, "command line"))("$name gives its figures", async (facts) => {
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

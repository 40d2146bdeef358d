import { execFile } from "node:child_process";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, inject, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";
import { peersFolder } from "./support/install-python.js";

test("every benchmark runs at a tiny size, passes its check of the rows, and is published", async () => {
  const page = join(temporaryFolder(), "performance.md");
  copyFileSync("docs/performance.md", page);
  const common = ["--scale", "0.0002", "--runs", "1", "--cli", inject("cliPath"), "--page", page];
  const bench = (...args: string[]) =>
    promisify(execFile)(process.execPath, [
      "bench/run.mjs",
      ...common,
      "--folder",
      join(peersFolder, "bench"),
      ...args,
    ]);

  await bench();
  await bench("--publish");
  const titles = (await bench("--list")).stdout
    .trim()
    .split("\n")
    .map((line) => line.slice(20));
  const published = readFileSync(page, "utf8");
  expect(published).toContain("at 0.0002x the stated sizes");
  for (const title of titles) expect(published).toContain(`| ${title} | 1 | deltaform |`);
  expect(readFileSync(page.replace(/md$/, "svg"), "utf8")).toContain("<rect");
});

import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";

/** Builds the CLI into a folder of this run's own, so that test runs never disturb each other or dist/. */
export default function buildCli(project) {
  const cache = resolve("node_modules/.cache");
  mkdirSync(cache, { recursive: true });
  const outdir = mkdtempSync(join(cache, "deltaform-"));
  execFileSync(process.execPath, ["scripts/build.mjs", outdir], { stdio: "inherit" });
  project.provide("cliPath", join(outdir, "cli.js"));
  return () => rmSync(outdir, { recursive: true, force: true });
}

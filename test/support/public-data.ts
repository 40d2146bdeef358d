import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from "node:fs";
import { join, resolve } from "node:path";

const root = resolve(process.env.DELTAFORM_TEST_DATA ?? "../shared");

/** Public data is not part of the repository. Guard its tests with `test.skipIf(!hasPublicData)`. */
export const hasPublicData = existsSync(join(root, "data")) && existsSync(join(root, "tables"));
if (!hasPublicData) console.warn(`Skipping the tests that need public data: none at ${root}.`);

export function publicFile(path: string) {
  return join(root, path);
}

/** The folder of unpacked public tables. Tests share it: copy a table before writing to it. */
export function publicTables() {
  const archive = publicFile("tables/public-tables.tar.gz");
  const cache = resolve("node_modules/.cache");
  const folder = join(cache, `public-tables-${statSync(archive).size}`);
  if (existsSync(folder)) return folder;
  mkdirSync(cache, { recursive: true });
  const unpacked = mkdtempSync(`${folder}-`);
  execFileSync("tar", ["-xzf", archive, "-C", unpacked]);
  try {
    renameSync(unpacked, folder);
  } catch (error) {
    // Another worker may have finished first.
    if (!existsSync(folder)) throw error;
    rmSync(unpacked, { recursive: true });
  }
  return folder;
}

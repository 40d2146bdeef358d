import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export function saveResult(folder, result) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, `${result.name}.json`), `${JSON.stringify(result, null, 2)}\n`);
}

/** The saved results of those cases that have one, each with its case's title and goals. */
export function readResults(folder, cases) {
  return cases.flatMap(({ name, title, goals }) => {
    const file = join(folder, `${name}.json`);
    return existsSync(file) ? [{ ...JSON.parse(readFileSync(file, "utf8")), title, goals }] : [];
  });
}

// Bundled packages are redistributed, so their licences and notices go with them.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const PACKAGE_FOLDER = /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/;
const PERMISSIVE = new Set(["0BSD", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "ISC", "MIT"]);

/** The text that credits every package that one of `files` belongs to. Throws on a licence that asks for more. */
export function licenceNotices(files) {
  const folders = new Set(files.flatMap((file) => PACKAGE_FOLDER.exec(file) ?? []));
  const notices = [...folders].map(noticeOf).sort();
  return ["The files in this folder hold code from these packages.", ...notices].join(
    `\n\n${"=".repeat(80)}\n`,
  );
}

function noticeOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  if (!PERMISSIVE.has(license)) throw new Error(`${name} cannot be bundled: its licence is ${license}.`);
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|notice|copying)/i.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8").trim());
  if (texts.length === 0) {
    // deltaform's own LICENSE is this licence's text, which names no holder.
    if (license !== "Apache-2.0") throw new Error(`${name} cannot be bundled: it has no licence file.`);
    texts.push("See LICENSE, at the root of this package, for the text of the Apache License 2.0.");
  }
  return [`${name} ${version} (${license})`, ...texts].join("\n\n");
}

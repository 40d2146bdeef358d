// Keeps a project with its tables in Git, which loses two things that a table needs: the times of its files, which
// date its commits, and its place, since shallow clones and symlink manifests name files by their absolute paths.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

export const FIXTURES = fileURLToPath(new URL("fixtures", import.meta.url));
const PLACEHOLDER = "/PROJECT_FOLDER";

export function listFiles(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .sort();
}

/** Writes each file, or removes it where its content is null. */
export function changeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    const file = join(folder, path);
    mkdirSync(dirname(file), { recursive: true });
    if (content === null) rmSync(file);
    else writeFileSync(file, content);
  }
}

export function setModifiedTime(file, milliseconds) {
  utimesSync(file, new Date(milliseconds), new Date(milliseconds));
}

export const withPlaceholder = (text, folder) => text.replaceAll(folder, PLACEHOLDER);
export const withFolder = (text, folder) => text.replaceAll(PLACEHOLDER, () => folder);

/** Only commits and symlink manifests are edited. Everything else is copied byte for byte. */
function copyProject(from, to, edit) {
  for (const path of listFiles(from)) {
    const bytes = readFileSync(join(from, path));
    const holdsPaths = /_delta_log\/\d+\.json$|_symlink_format_manifest\//.test(path);
    changeFiles(to, { [path]: holdsPaths ? edit(bytes.toString()) : bytes });
  }
}

export function storeLake(name, folder) {
  copyProject(folder, join(FIXTURES, name, "project"), (text) => withPlaceholder(text, folder));
  const times = listFiles(folder).map((path) => [path, statSync(join(folder, path)).mtime]);
  changeFiles(join(FIXTURES, name), { "times.json": toJson(Object.fromEntries(times)) });
}

export function restoreLake(name, folder) {
  copyProject(join(FIXTURES, name, "project"), folder, (text) => withFolder(text, folder));
  for (const [path, time] of Object.entries(readFixture(`${name}/times.json`)))
    setModifiedTime(join(folder, path), Date.parse(time));
  return folder;
}

/** A JSON fixture. Its paths are put under `folder`. */
export function readFixture(path, folder = PLACEHOLDER) {
  return JSON.parse(withFolder(readFileSync(join(FIXTURES, path), "utf8"), folder));
}

export const toJson = (value) => `${JSON.stringify(value, null, 2)}\n`;

import { existsSync, lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import manifestSchema from "../../../schemas/manifest.schema.json" with { type: "json" };
import { DeltaformError, systemCodeOf } from "../../core/errors.js";
import { listSome } from "../../core/text.js";
import { readDocuments } from "../../manifest/documents.js";
import { isTableFolder } from "../../manifest/yaml/discover.js";
import { isLocal, resolveLocation } from "../../storage/location.js";
import { EXIT, type ExitStatus } from "../exit-status.js";
import { IGNORED_LAKE, STARTER_TABLE, starterFiles } from "../starter.js";
import { print, printable, stdoutColors } from "../terminal.js";

const INSTALLED_SCHEMA = "node_modules/deltaform/schemas/manifest.schema.json";
const COPIED_SCHEMA = ".deltaform/manifest.schema.json";
const GITIGNORE = ".gitignore";

export function init(dir: string): ExitStatus {
  if (!isLocal(dir)) {
    throw new DeltaformError("invalid-location", "A project is a folder on this machine.", {
      fix: "Give a local folder, and afterwards set the project's lake to the URL.",
    });
  }
  const folder = resolve(dir);
  const { written, kept } = withFolderErrors(dir, () => writeProject(folder, dir));
  for (const path of written) print(`${stdoutColors.green("created")} ${printable(join(dir, path))}`);
  for (const path of kept) {
    const advice = path === GITIGNORE ? ` (see that it holds ${IGNORED_LAKE})` : "";
    print(`${stdoutColors.yellow("kept")}    ${printable(join(dir, path))}${advice}`);
  }
  print(nextSteps(folder === process.cwd() ? undefined : dir));
  return EXIT.done;
}

function writeProject(folder: string, dir: string): { written: string[]; kept: string[] } {
  // An installed schema follows upgrades. Where there is none, a copy works on every clone.
  const installed = foldersUpFrom(folder)
    .map((outer) => join(outer, INSTALLED_SCHEMA))
    .find(existsSync);
  const needed = starterFiles(
    installed ? relative(folder, installed).split(sep).join("/") : `./${COPIED_SCHEMA}`,
  );
  const optional = {
    [GITIGNORE]: `# The local tables\n${IGNORED_LAKE}\n`,
    ...(!installed && { [COPIED_SCHEMA]: `${JSON.stringify(manifestSchema, null, 2)}\n` }),
  };
  const isTaken = (path: string): boolean =>
    lstatSync(join(folder, path), { throwIfNoEntry: false }) !== undefined;
  checkFolder(folder, dir, Object.keys(needed).filter(isTaken));
  const files = Object.entries({ ...needed, ...optional }).filter(([path]) => !isTaken(path));
  const kept = Object.keys(optional).filter(isTaken);
  return { written: writeAllOrNone(folder, files), kept };
}

function checkFolder(folder: string, dir: string, taken: readonly string[]): void {
  const table = foldersUpFrom(folder).find(isTableFolder);
  if (table) {
    throw new DeltaformError(
      "manifest-in-table",
      `${table} is a Delta table's folder, whose vacuum would delete the project.`,
      {
        fix: "Choose a folder outside it.",
      },
    );
  }
  const manifests = existsSync(folder) ? readDocuments(resolveLocation(folder, "."), []).files : [];
  const obstacles = [...new Set([...manifests.map(({ path }) => path), ...taken])];
  if (obstacles.length === 0) return;
  const [code, holding] =
    manifests.length > 0 ? (["project-exists", "a project: "] as const) : (["file-exists", ""] as const);
  throw new DeltaformError(
    code,
    `The folder "${dir}" already holds ${holding}${listSome(obstacles)}. Nothing was written.`,
    {
      fix: "Name a new folder, as in: deltaform init tables",
    },
  );
}

function writeAllOrNone(folder: string, files: readonly (readonly [string, string])[]): string[] {
  const written: string[] = [];
  try {
    for (const [path, text] of files) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text, { flag: "wx" });
      written.push(path);
    }
    return written;
  } catch (error) {
    for (const path of written) rmSync(join(folder, path));
    throw error;
  }
}

function withFolderErrors<T>(dir: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    const code = error instanceof DeltaformError ? undefined : systemCodeOf(error);
    if (code === undefined) throw error;
    throw new DeltaformError("unwritable-folder", `A project cannot be written in "${dir}" (${code}).`, {
      fix: "Name a folder that you may write to, with no file in the place of its data folder.",
      cause: error,
    });
  }
}

function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

function nextSteps(dir: string | undefined): string {
  const steps = [
    ["deltaform plan", "see what would change"],
    ["deltaform apply", "create the table and load its rows"],
    [`deltaform read ${STARTER_TABLE}`, "look at them"],
    ["deltaform import PATH > more.yaml", "adopt your own tables or data files"],
  ] as const;
  const width = Math.max(...steps.map(([command]) => command.length));
  const lines = steps.map(
    ([command, purpose]) => `  ${command.padEnd(width)}  ${stdoutColors.dim(`# ${purpose}`)}`,
  );
  const enter = dir === undefined ? [] : [`  cd ${printable(shellWord(dir))}`];
  return ["", "Next:", ...enter, ...lines].join("\n");
}

function shellWord(path: string): string {
  const word = path.startsWith("-") ? `./${path}` : path;
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

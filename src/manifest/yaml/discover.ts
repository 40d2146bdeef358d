// Finds the YAML files of a project. It uses synchronous calls, which are several times faster for many small local
// files.
import {
  closeSync,
  type Dirent,
  existsSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
  statSync,
} from "node:fs";
import { formatBytes } from "../../core/bytes.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError, systemCodeOf } from "../../core/errors.js";
import { compareText, formatNumber } from "../../core/text.js";
import { joinLocation, pathBelow } from "../../storage/location.js";
import { breachOf, type Confinement } from "../confine/confinement.js";
import { MAX_MANIFEST_BYTES, MAX_SEARCHED_FOLDERS } from "../limits.js";
import { decodeText } from "./decode.js";
import { mayHoldManifests, startsLikeManifest } from "./recognize.js";

export interface YamlFile {
  /** Relative to the project's folder. */
  readonly path: string;
  readonly location: string;
  readonly text: string;
  readonly encodingIsGuessed: boolean;
}

/** A folder with more `key=value` subfolders than this holds partitioned data, and those are not searched. */
const MAX_PARTITION_LIKE_FOLDERS = 20;

/** The YAML files under `root` that may hold manifests, by path. */
export function discoverFiles(
  root: string,
  diagnostics: Diagnostic[],
  confinement?: Confinement,
): YamlFile[] {
  const files: YamlFile[] = [];
  const seen = new Set<string>();
  const folders = [root];
  const links: string[] = [];
  let searched = 0;

  const visit = (location: string): void => {
    const real = realpathSync.native(location);
    if (seen.has(real)) return;
    seen.add(real);
    const stats = statSync(location);
    const breach =
      confinement && (stats.isDirectory() || isYamlName(location)) && breachOf(confinement, location);
    if (breach) throw breach;
    if (stats.isFile() && isYamlName(location)) {
      const file = readYaml(location, pathBelow(root, location) ?? location, stats.size);
      if (file) files.push(file);
    } else if (stats.isDirectory() && (location === root || !isTableFolder(location))) {
      searched++;
      for (const entry of entriesToVisit(location)) {
        (entry.isSymbolicLink() ? links : folders).push(joinLocation(location, entry.name));
      }
    }
  };

  // Symbolic links are followed last, so that a file that is also reached through a link is reported under its real
  // path.
  for (let next = folders.pop(); next !== undefined; next = folders.pop() ?? links.pop()) {
    if (searched > MAX_SEARCHED_FOLDERS) throw tooManyFolders(root);
    try {
      visit(next);
    } catch (error) {
      diagnostics.push(...explainFailure(error, pathBelow(root, next) ?? "."));
    }
  }
  return files.sort((left, right) => compareText(left.path, right.path));
}

export function isTableFolder(location: string): boolean {
  return existsSync(joinLocation(location, "_delta_log"));
}

function isYamlName(name: string): boolean {
  return /\.ya?ml$/i.test(name);
}

function entriesToVisit(folder: string): Dirent[] {
  const entries = readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
    .filter((entry) => entry.isDirectory() || entry.isSymbolicLink() || isYamlName(entry.name))
    .sort((left, right) => compareText(right.name, left.name));
  const others = entries.filter((entry) => !(entry.isDirectory() && entry.name.includes("=")));
  return entries.length - others.length > MAX_PARTITION_LIKE_FOLDERS ? others : entries;
}

function readYaml(location: string, path: string, size: number): YamlFile | undefined {
  const { text, guessed } = decodeText(readStart(location, Math.min(size, MAX_MANIFEST_BYTES)));
  if (size <= MAX_MANIFEST_BYTES) {
    return mayHoldManifests(text) ? { path, location, text, encodingIsGuessed: guessed } : undefined;
  }
  if (!startsLikeManifest(text)) return undefined;
  throw new DeltaformError(
    "manifest-too-large",
    `${path} is larger than ${formatBytes(MAX_MANIFEST_BYTES)}.`,
    {
      fix: "Split it, or move its inline rows to a data file.",
    },
  );
}

function readStart(location: string, length: number): Uint8Array {
  const bytes = Buffer.alloc(length);
  const descriptor = openSync(location, "r");
  try {
    let filled = 0;
    for (let count = 1; count > 0 && filled < length; filled += count) {
      count = readSync(descriptor, bytes, filled, length - filled, filled);
    }
    return bytes.subarray(0, filled);
  } finally {
    closeSync(descriptor);
  }
}

function explainFailure(error: unknown, file: string): Diagnostic[] {
  if (error instanceof DeltaformError) return [error.toDiagnostic({ file, line: 1, column: 1 })];
  const code = systemCodeOf(error);
  if (code === undefined) throw error;
  const isBrokenLink = code === "ENOENT" || code === "ELOOP";
  if (isBrokenLink && !isYamlName(file)) return [];
  return [
    {
      severity: isYamlName(file) ? "error" : "warning",
      code: "unreadable-path",
      message: `${file} cannot be read (${code}), and may hold manifests.`,
      fix: "Make it readable, or move it out of the project folder.",
      file,
    },
  ];
}

function tooManyFolders(root: string): DeltaformError {
  const message = `${root} holds more than ${formatNumber(MAX_SEARCHED_FOLDERS)} folders that are not tables.`;
  return new DeltaformError("project-too-large", message, {
    fix: "Give the manifests a folder of their own.",
  });
}

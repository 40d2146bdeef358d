// The manifests that a commit holds, read from Git's objects by the rules of `discoverFiles`. Nothing is checked out.
import { posix } from "node:path";
import pMap from "p-map";
import { compareText } from "../../core/text.js";
import { MAX_MANIFEST_BYTES, MAX_SQL_FILE_BYTES } from "../../manifest/limits.js";
import type { ManifestText } from "../../manifest/model.js";
import { decodeText } from "../../manifest/yaml/decode.js";
import { mayHoldManifests } from "../../manifest/yaml/recognize.js";
import { runGit } from "./run-git.js";

export interface CommittedManifests {
  /** By path. Some may prove to be other tools' YAML. */
  readonly files: readonly ManifestText[];
  /** Submodules, and links that leave the repository: the commit does not say what they hold. */
  readonly elsewhere: readonly string[];
}

interface Entry {
  /** Below the project folder. */
  readonly path: string;
  /** `symlink` is Git's word for a link that leaves the repository. */
  readonly type: "blob" | "tree" | "commit" | "link" | "symlink";
  readonly id: string;
  readonly size: number;
}

const LINK_MODE = "120000";

export async function manifestsAt(folder: string, commit: string): Promise<CommittedManifests> {
  const prefix = await prefixOf(folder);
  const lookUp = (path: string): Promise<Entry[]> =>
    follow(folder, `${commit}:${prefix}${path}`.replace(/\/$/, ""), path);
  const files: Entry[] = [];
  const elsewhere: string[] = [];
  const seen = new Set<string>();
  // Links come last, so that a file that has two paths is known by its own.
  const paths = [""];
  for (const path of paths) {
    const [found] = await lookUp(path);
    if (!found || seen.has(found.id)) continue;
    for (const entry of found.type === "tree" ? [found, ...(await listTree(folder, found))] : [found]) {
      if (entry.type === "link") paths.push(entry.path);
      else if (entry.type === "commit" || entry.type === "symlink") elsewhere.push(entry.path);
      else if (entry.type === "tree") seen.add(entry.id);
      else if (isYaml(entry) && (path === "" || !seen.has(entry.id))) {
        seen.add(entry.id);
        files.push(entry);
      }
    }
  }
  const texts = (await readBlobs(folder, files)).filter(({ text }) => mayHoldManifests(text));
  return { files: texts.sort((left, right) => compareText(left.path, right.path)), elsewhere };
}

/** Of a project's present manifests, those that lie where a commit does not reach. */
export function manifestsElsewhere(
  manifests: readonly ManifestText[],
  { elsewhere }: CommittedManifests,
): ManifestText[] {
  return manifests.filter(({ path }) => elsewhere.some((place) => `${path}/`.startsWith(`${place}/`)));
}

/** These SQL files as a commit holds them. For one that lies outside the repository, its `present` text is given. */
export async function sqlFilesAt(
  folder: string,
  commit: string,
  paths: readonly string[],
  present: readonly ManifestText[],
): Promise<ManifestText[]> {
  if (paths.length === 0) return [];
  const prefix = await prefixOf(folder);
  const lookUp = async (path: string): Promise<Entry[]> => {
    const name = posix.join(prefix, path);
    if (name.startsWith("../")) return [{ path, type: "symlink", id: "", size: 0 }];
    return follow(folder, `${commit}:${name}`, path);
  };
  const entries = (await pMap(paths, lookUp, { concurrency: 8 })).flat();
  const outside = new Set(entries.filter(({ type }) => type === "symlink").map(({ path }) => path));
  const blobs = entries.filter(({ type, size }) => type === "blob" && size <= MAX_SQL_FILE_BYTES);
  return [...(await readBlobs(folder, blobs)), ...present.filter(({ path }) => outside.has(path))];
}

async function prefixOf(folder: string): Promise<string> {
  return (await runGit(folder, ["rev-parse", "--show-prefix"])).toString().replace(/\n$/, "");
}

function isYaml({ path, size }: Entry): boolean {
  return /\.ya?ml$/i.test(path) && size <= MAX_MANIFEST_BYTES;
}

/** What a name leads to; nothing for a missing file or a broken link. */
async function follow(folder: string, name: string, path: string): Promise<Entry[]> {
  if (name.includes("\n")) return [];
  const answer = String(
    await runGit(folder, ["cat-file", "--batch-check", "--follow-symlinks"], `${name}\n`),
  );
  if (answer.startsWith("symlink ")) return [{ path, type: "symlink", id: "", size: 0 }];
  const [, id, type, size] = /^(\w+) (blob|tree) (\d+)\n/.exec(answer) ?? [];
  return id === undefined ? [] : [{ path, type: type as Entry["type"], id, size: Number(size) }];
}

/** All below a tree, less hidden folders, packages and tables. */
async function listTree(folder: string, tree: Entry): Promise<Entry[]> {
  const listing = await runGit(folder, ["ls-tree", "-r", "-t", "-l", "-z", "--full-tree", tree.id]);
  const start = tree.path === "" ? "" : `${tree.path}/`;
  const entries = [...String(listing).matchAll(/(\d+) (\w+) (\w+) +(\S+)\t([^\0]*)\0/g)].map(
    ([, mode, type, id = "", size, path]): Entry => ({
      path: start + path,
      type: mode === LINK_MODE ? "link" : (type as Entry["type"]),
      id,
      size: Number(size),
    }),
  );
  const tables = new Set(entries.flatMap(({ path }) => /^(.+)\/_delta_log$/s.exec(path)?.[1] ?? []));
  const isSkipped = (name: string, index: number, names: readonly string[]): boolean =>
    name.startsWith(".") || name === "node_modules" || tables.has(names.slice(0, index).join("/"));
  return entries.filter(({ path }) => !path.split("/").some(isSkipped));
}

async function readBlobs(folder: string, files: readonly Entry[]): Promise<ManifestText[]> {
  const bytes = await runGit(folder, ["cat-file", "--batch"], files.map(({ id }) => `${id}\n`).join(""));
  let offset = 0;
  // Each blob follows a line that describes it, and ends with a newline of Git's own.
  return files.map(({ path, size }) => {
    const start = bytes.indexOf("\n", offset) + 1;
    offset = start + size + 1;
    return { path, text: decodeText(bytes.subarray(start, start + size)).text };
  });
}

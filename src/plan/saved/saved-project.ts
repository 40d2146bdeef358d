// A saved plan carries its manifests, and finds their folder again in another checkout.
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import { compareText } from "../../core/text.js";
import { checkoutAround } from "../../manifest/confine/real-path.js";
import type { Project } from "../../manifest/model.js";
import { type LoadOptions, variableInEnvironment } from "../../manifest/settings.js";
import { decodeText } from "../../manifest/yaml/decode.js";
import type { FolderPin, SavedProject } from "./format.js";

export type VariableSources = Pick<LoadOptions, "variables" | "env">;

/** `sources` are what the project was loaded with. */
export function saveProject(project: Project, sources: VariableSources): SavedProject {
  const { variables = {}, env = process.env } = sources;
  const hashes = Object.keys(project.variables).flatMap((name) => {
    const text = Object.hasOwn(variables, name) ? undefined : variableInEnvironment(env, name);
    return text === undefined ? [] : [[name, hashVariable(name, text)] as const];
  });
  return {
    folder: pinFolder(project.folder),
    environment: project.environment,
    variables: Object.fromEntries(
      Object.entries(variables).sort(([left], [right]) => compareText(left, right)),
    ),
    variableHashes: Object.fromEntries(hashes),
    manifests: project.manifests,
  };
}

function hashVariable(name: string, text: string): string {
  return stableHash({ name, text });
}

/** How to load the project as it was planned. A variable that was not set then is not heeded now. */
export function savedLoadOptions(saved: SavedProject, env: NonNullable<LoadOptions["env"]>): LoadOptions {
  const fromEnvironment = Object.entries(saved.variableHashes).map(([name, hash]) => {
    const text = variableInEnvironment(env, name);
    if (text !== undefined && hashVariable(name, text) === hash) return [name, text];
    throw new DeltaformError(
      "stale-plan",
      `The plan was made with DELTAFORM_VAR_${name}, which ${text === undefined ? "is not set here" : "has another value here"}.`,
      { fix: "Give it the same value: a saved plan does not hold it, since it may be secret." },
    );
  });
  const { environment, manifests } = saved;
  const variables = { ...Object.fromEntries(fromEnvironment), ...saved.variables };
  return { environment, variables, env: {}, manifests };
}

function pinFolder(folder: string): FolderPin {
  const fromHere = relative(process.cwd(), folder);
  const root = checkoutAround(folder);
  const portable = (path: string): string => path.split(sep).join("/") || ".";
  return {
    path: isAbsolute(fromHere) || fromHere.split(sep)[0] === ".." ? folder : portable(fromHere),
    inRepository: root && portable(relative(root, folder)),
  };
}

/** The folder that the manifests' relative paths start from. A wrong one would be another lake, so doubt is refused. */
export function findProjectFolder(saved: SavedProject, file: string, asked: string | undefined): string {
  if (asked !== undefined) {
    if (statSync(asked, { throwIfNoEntry: false })?.isDirectory()) return asked;
    throw noProject(`${asked} is not a folder.`);
  }
  const { path, inRepository } = saved.folder;
  const root = checkoutAround(process.cwd());
  const nearby = [
    ...(root && inRepository !== undefined ? [join(root, inRepository)] : []),
    ...(isAbsolute(path) ? [] : [path]),
    ".",
  ];
  const holdsProject = (folder: string): boolean =>
    saved.manifests.some((manifest) => existsSync(join(folder, manifest.path)));
  // The checkout that the command runs in comes first, even if its manifests have moved on.
  for (const places of [nearby, [dirname(file), path]]) {
    const candidates = [...new Set(places.map((place) => resolve(place)))].filter(holdsProject);
    const same = candidates.filter((folder) => changedManifests(saved, folder).length === 0);
    const [found, ...others] = same.length > 0 ? same : candidates;
    if (others.length > 0) throw noProject(`The plan could be for ${found} or for ${others.join(" or ")}.`);
    if (found) return relative(process.cwd(), found) || ".";
  }
  throw noProject(`The project of this plan is not here: it was made in ${inRepository ?? path}.`);
}

function noProject(message: string): DeltaformError {
  return new DeltaformError("no-project", message, { fix: "Name the project's folder with --project." });
}

export function changedManifests({ manifests }: SavedProject, folder: string): string[] {
  return manifests.flatMap(({ path, text }) => {
    const file = join(folder, path);
    const isSame =
      statSync(file, { throwIfNoEntry: false })?.isFile() && decodeText(readFileSync(file)).text === text;
    return isSame ? [] : path;
  });
}

// `--confine`: the folders outside which an untrusted project may neither read nor write.
import { basename, dirname, isAbsolute } from "node:path";
import { DeltaformError } from "../../core/errors.js";
import { canonicalUrl } from "../../storage/cloud-location.js";
import { isLocal, joinLocation, resolveLocation } from "../../storage/location.js";
import { checkoutAround, realPath } from "./real-path.js";

export interface Confinement {
  /** The project folder and the prefixes, with their links resolved. */
  readonly roots: readonly string[];
}

/** A store or a URL parser may take either slash for a separator. */
const PARENT_STEP = /(^|[/\\])\.\.([/\\]|$)/;
/** It holds hooks, and in CI often a token. Windows ignores a name's trailing dots and spaces. */
const GIT_FOLDER = /(^|\/)\.git[. ]*(\/|$)/i;

/** Relative paths start at the working folder. */
export function confinementTo(folder: string, prefixes: readonly string[]): Confinement {
  const given = [folder, ...prefixes].map((text) => resolveLocation(text, process.cwd()));
  const roots = given.map((location) => (isLocal(location) ? (realPath(location) ?? location) : location));
  const refusal = given.find((location, index) => {
    const others = roots.filter((root, at) => at !== index && root === given[at]);
    return isLocal(location) && isRedirected(location, others);
  });
  if (refusal === undefined) return { roots };
  throw new DeltaformError(
    "not-confined",
    `${refusal} leads out of its Git checkout through a symbolic link, which a branch could point anywhere.`,
    { fix: "Give the real path on the command line." },
  );
}

/** Why the location may not be used; undefined when it may. */
export function breachOf({ roots }: Confinement, location: string): DeltaformError | undefined {
  const refuse = (complaint: string, fix: string): DeltaformError =>
    new DeltaformError("not-confined", `${location} ${complaint}.`, { fix });
  if (PARENT_STEP.test(location) || (isLocal(location) && !isAbsolute(location)))
    return refuse(
      "is not a plain location, so --confine refuses it",
      "Write it in full, without any .. in it.",
    );
  const real = isLocal(location) ? realPath(location) : canonicalUrl(location);
  if (real === undefined)
    return refuse(
      "cannot be followed to its end, so --confine refuses it",
      "Check its links and permissions.",
    );
  const paths = roots.flatMap((root) => pathWithin(root, real) ?? []);
  if (paths.length === 0) {
    const manner =
      isLocal(location) && real !== location ? "leads through a symbolic link to a place" : "lies";
    return refuse(
      `${manner} outside the project folder and the prefixes of --confine`,
      "Move it into the project folder or, if it is meant, allow its folder with --confine=PREFIX.",
    );
  }
  if (!paths.every((path) => GIT_FOLDER.test(path))) return undefined;
  return refuse("lies in Git's own folder, which --confine keeps closed", "Choose another location.");
}

/** Compares text alone: `az://container` must not stand for that container in any account that a branch names. */
function pathWithin(root: string, location: string): string | undefined {
  if (location === root) return "";
  const prefix = joinLocation(root, "");
  return location.startsWith(prefix) ? location.slice(prefix.length) : undefined;
}

/** Whether a part of the path lies in a checkout, and leads neither to a place in it nor to one of `allowed`. */
function isRedirected(location: string, allowed: readonly string[]): boolean {
  const parent = dirname(location);
  if (parent === location) return false;
  const folder = realPath(parent) ?? parent;
  const real = realPath(location) ?? location;
  const checkout = real === joinLocation(folder, basename(location)) ? undefined : checkoutAround(folder);
  const leaves = checkout !== undefined && breachOf({ roots: [checkout, ...allowed] }, real) !== undefined;
  return leaves || isRedirected(parent, allowed);
}

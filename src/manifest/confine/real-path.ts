import { existsSync, lstatSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";
import { systemCodeOf } from "../../core/errors.js";

/** As on Linux. */
const MAX_LINKS = 40;

/**
 * Where an absolute path leads, also through links whose targets do not exist yet.
 * Undefined when that cannot be told, as for a loop.
 */
export function realPath(path: string): string | undefined {
  let links = 0;
  const follow = (next: string): string => {
    try {
      return realpathSync.native(next);
    } catch (error) {
      if (!isMissing(error) || dirname(next) === next) throw error;
    }
    const folder = follow(dirname(next));
    const own = join(folder, basename(next));
    const target = linkTarget(own);
    if (target === undefined) return own;
    if (++links > MAX_LINKS) throw Object.assign(new Error("Too many links."), { code: "ELOOP" });
    // Not joined, which would cancel a `..` against a name that is itself a link.
    return follow(isAbsolute(target) ? target : folder + sep + target);
  };
  try {
    return follow(path).split(sep).join("/");
  } catch (error) {
    if (systemCodeOf(error) === undefined) throw error;
    return undefined;
  }
}

/** The nearest folder, at or above this one, that is the top of a Git checkout. */
export function checkoutAround(folder: string): string | undefined {
  if (existsSync(join(folder, ".git"))) return folder;
  return dirname(folder) === folder ? undefined : checkoutAround(dirname(folder));
}

function linkTarget(path: string): string | undefined {
  try {
    return lstatSync(path).isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

function isMissing(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR"].includes(systemCodeOf(error) ?? "");
}

// A location is an absolute local path or `scheme://authority/key`. It is plain text, never
// percent-encoded, and has no trailing slash, so equal locations are equal strings.
import { resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";

const URL_SCHEME = /^[a-z][a-z0-9+.-]+:\/\//i;

/** The location of a path or URL as a user wrote it. A relative path starts at the local folder `base`. */
export function resolveLocation(text: string, base: string): string {
  if (/^file:/i.test(text)) return resolveLocation(fileURLToPath(text), base);
  if (URL_SCHEME.test(text)) return text.replace(/\/+$/, "");
  return resolve(base, text).split(sep).join("/");
}

export function isLocal(location: string): boolean {
  return !URL_SCHEME.test(location);
}

export function joinLocation(folder: string, ...names: readonly string[]): string {
  return [folder === "/" ? "" : folder, ...names].join("/");
}

/** The path of `location` below `folder`, or undefined when it is not strictly inside. */
export function pathBelow(folder: string, location: string): string | undefined {
  const prefix = joinLocation(folder, "");
  return location.startsWith(prefix) ? location.slice(prefix.length) : undefined;
}

export function baseName(location: string): string {
  return location.slice(location.lastIndexOf("/") + 1);
}

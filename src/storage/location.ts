// A location is an absolute local path or `scheme://authority/key`. It is plain text, never
// percent-encoded, has no trailing slash and one spelling per store, so equal locations are equal
// strings. The exception is `az://container`, which leaves out its account: `pathBelow` and
// `sameLocation` match it with that container in any account.
import { posix, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { DeltaformError } from "../core/errors.js";
import { canonicalUrl, parseCloudLocation } from "./cloud-location.js";

const URL_SCHEME = /^[a-z][a-z0-9+.-]+:\/\//i;
const QUOTED_PATH = /^(?:delta|parquet)\.`((?:[^`]|``)*)`$/i;
const SIGNATURE = /[?&](?:sig|sv|signature|(?:access_)?token|\w*access(?:key)?id|x-(?:amz|goog)-[\w-]+)=/i;
const MISSPELT_URL = /^(dbfs|hdfs|s3[an]?|az|abfss?|wasbs?|gs):/i;

/** The location of a path or URL as a user wrote it. A relative path starts at the local folder `base`. */
export function resolveLocation(text: string, base: string): string {
  const plain = QUOTED_PATH.exec(text)?.[1]?.replaceAll("``", "`") ?? text;
  if (plain.includes("\0")) throw new DeltaformError("invalid-location", "A location cannot hold a NUL.");
  if (/^file:/i.test(plain)) return resolveLocation(pathOfFileUrl(plain), base);
  if (URL_SCHEME.test(plain) || MISSPELT_URL.test(plain)) return resolveUrl(plain);
  return resolve(base, plain).split(sep).join("/");
}

function resolveUrl(url: string): string {
  if (SIGNATURE.test(url)) {
    throw new DeltaformError("secret-in-location", "A location holds a signature or token after its path.", {
      fix: "Remove it, and give credentials in the environment, such as AZURE_STORAGE_SAS_TOKEN.",
    });
  }
  const { root, key } = parseCloudLocation(url);
  return root + posix.normalize(`/${key}`).replace(/\/$/, "");
}

function pathOfFileUrl(url: string): string {
  try {
    // Names and globs may hold these; a file has no query or fragment.
    return fileURLToPath(url.replace(/[?#]|%(?![0-9a-f]{2})/gi, encodeURIComponent));
  } catch {
    throw new DeltaformError("invalid-location", "A file: URL does not name a path on this machine.", {
      fix: "Write it with three slashes, as in file:///data/lake, or give a plain path.",
    });
  }
}

export function isLocal(location: string): boolean {
  return !URL_SCHEME.test(location);
}

export function joinLocation(folder: string, ...names: readonly string[]): string {
  return [folder === "/" ? "" : folder, ...names].join("/");
}

/** The path of `location` below `folder`, however each is spelt, or undefined when it is not strictly inside. */
export function pathBelow(folder: string, location: string): string | undefined {
  const below = textBelow(folder, location);
  return below !== undefined || isLocal(folder) ? below : textBelow(...comparable(folder, location));
}

export function sameLocation(left: string, right: string): boolean {
  const [first, second] = comparable(left, right);
  return first === second;
}

function textBelow(folder: string, location: string): string | undefined {
  const prefix = joinLocation(folder, "");
  return location.startsWith(prefix) ? location.slice(prefix.length) : undefined;
}

function comparable(left: string, right: string): [string, string] {
  const [first, second] = [canonicalUrl(left), canonicalUrl(right)];
  if (!first.startsWith("az://") && !second.startsWith("az://")) return [first, second];
  return [withoutAccount(first), withoutAccount(second)];
}

function withoutAccount(location: string): string {
  return location.replace(/^abfss:\/\/([^/@]*)@[^/]*/, "az://$1");
}

export function baseName(location: string): string {
  return location.slice(location.lastIndexOf("/") + 1);
}

/** A path without the empty, `.` and `..` parts that a key in a bucket may have. It is for matching names only. */
export function plainPath(path: string): string {
  return path.replace(/(?<=^|\/)\.{0,2}(?:\/|$)/g, "").replace(/\/$/, "");
}

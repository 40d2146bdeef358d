// Paths and URLs as manifests write them.
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname } from "node:path";
import type { ErrorCode } from "../core/error-codes.js";
import { isLocal, joinLocation, resolveLocation } from "../storage/location.js";
import { readName } from "./values.js";
import type { Value } from "./yaml/value.js";

const GLOB: RegExp = /[*?]|\[.*\]|\{.*\}/;

export function readLocation(value: Value): string | undefined {
  const text = readName(value);
  return text !== undefined && isSound(value, text) ? resolve(value, text) : undefined;
}

/** Splits a source's path before resolving it, so that the project folder's own name is never a pattern. */
export function readPathPattern(value: Value): { root: string; glob?: string } | undefined {
  const text = readName(value);
  if (text === undefined || !isSound(value, text)) return undefined;
  const parts = text.split("/");
  const locate = (count: number): string | undefined =>
    resolve(value, count === 0 ? "." : `${parts.slice(0, count).join("/")}/`);
  const existsAsWritten = (count: number): boolean => {
    const location = locate(count);
    return location !== undefined && isLocal(location) && existsSync(location);
  };
  const authority = isLocal(text) ? -1 : 2;
  const start = parts.findIndex(
    (part, index) =>
      index > authority && GLOB.test(part) && (part.includes("*") || !existsAsWritten(index + 1)),
  );
  const root = locate(start < 0 ? parts.length : start);
  if (root === undefined) return undefined;
  if (start < 0) return { root };
  const pattern = parts.slice(start).filter((part) => part !== "" && part !== ".");
  if (!pattern.includes("..")) return { root, glob: pattern.join("/") };
  return value.error(
    "invalid-location",
    "A path cannot have .. after a wildcard.",
    "Move the .. before the wildcard.",
  );
}

/** The location with its symbolic links resolved, as far as it exists. For comparing only. */
export function realLocation(location: string): string {
  if (!isLocal(location)) return location;
  const missing: string[] = [];
  let existing = location;
  while (!existsSync(existing) && dirname(existing) !== existing) {
    missing.unshift(basename(existing));
    existing = dirname(existing);
  }
  return joinLocation(resolveLocation(realpathSync.native(existing), existing), ...missing) || "/";
}

function resolve(value: Value, text: string): string | undefined {
  return value.attempt(
    () => resolveLocation(text, value.place.origin.folder),
    "Write a path, or a URL like s3://bucket/folder.",
  );
}

function isSound(value: Value, text: string): boolean {
  const mistake = mistakeInLocation(text);
  if (mistake) value.reject(...mistake);
  return mistake === undefined;
}

export function mistakeInLocation(text: string): [code: ErrorCode, message: string, fix: string] | undefined {
  const url = text.replace(/^\w+\.`/, "");
  if (!isLocal(url) && !/^file:/i.test(url) && holdsSecret(url)) {
    const fix = "Remove it, and set it in the environment: AWS_*, AZURE_* or GOOGLE_*.";
    return [
      "secret-in-location",
      "This URL holds a password, token or other setting, which a manifest may not.",
      fix,
    ];
  }
  if (/\p{Cc}/u.test(text)) {
    return [
      "invalid-location",
      "This path holds a line break or another control character.",
      "Write it on one line, with / between folders.",
    ];
  }
  if (/^~(\/|$)|\$\{/.test(text)) {
    return [
      "invalid-location",
      `Only \${var.name} is expanded in a path, so ${text} would be taken literally.`,
      "Declare a variable, and write ${var.name}.",
    ];
  }
  return undefined;
}

function holdsSecret(url: string): boolean {
  // In Azure's URLs the name before the @ is the container. Keys may hold a slash, so a password may too.
  const hasUser = /^[^/]+\/\/[^/]*@/.test(url) && !/^(abfs|wasb)s?:/i.test(url);
  const hasPassword = /^[^/]+\/\/[^/:@]*:(?!\d+\/)[^@]*@/.test(url);
  return hasUser || hasPassword || /\?[\w-]+=/.test(url);
}

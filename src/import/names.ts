// Names for imported tables, and locations as a manifest spells them.
import { isAbsolute, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { DeltaformError } from "../core/errors.js";
import { MAX_NAME_LENGTH } from "../manifest/limits.js";
import { mistakeInLocation } from "../manifest/locations.js";
import { isTableName, TABLE_NAME_FIX } from "../manifest/table/names.js";
import { isLocal, pathBelow } from "../storage/location.js";

const MAX_PARTS = 3;
/** Leaves room for the number that tells two names apart. */
const MAX_DERIVED_LENGTH: number = MAX_NAME_LENGTH - 10;

export function checkName(name: string | undefined): void {
  if (name === undefined || isTableName(name)) return;
  throw new DeltaformError("invalid-name", `"${name}" cannot be a table's name.`, { fix: TABLE_NAME_FIX });
}

/** `sales/EU orders` gives `sales.EU_orders`. Folders past the third join the table's own part. */
export function nameFromFolders(folders: readonly string[]): string {
  const parts = folders.map(namePart);
  const joined = [...parts.slice(0, MAX_PARTS - 1), parts.slice(MAX_PARTS - 1).join("_")].filter(Boolean);
  return joined
    .join(".")
    .slice(0, MAX_DERIVED_LENGTH)
    .replace(/[.\p{Cs}]+$/u, "");
}

function namePart(folder: string): string {
  const words = folder.match(/[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*/gu) ?? [];
  const part = words.join("_");
  return isTableName(part.slice(0, 20).replace(/\p{Cs}$/u, "")) ? part : `${part}table`;
}

/** The same names, with `_2`, `_3`, … after those that an earlier one has taken in any case. */
export function distinctNames(names: readonly string[]): string[] {
  const wanted = new Set(names.map((name) => name.toLowerCase()));
  const counts = new Map<string, number>();
  return names.map((name) => {
    const key = name.toLowerCase();
    let count = (counts.get(key) ?? 0) + 1;
    while (count > 1 && wanted.has(`${key}_${count}`)) count++;
    counts.set(key, count);
    return count > 1 ? `${name}_${count}` : name;
  });
}

/** The location for a manifest in `folder`: relative where it lies inside, or where the user `typed` it so. */
export function spellLocation(location: string, folder: string, typed: string): string {
  if (!isLocal(location)) {
    const mistake = mistakeInLocation(location);
    if (!mistake) return location;
    throw new DeltaformError("invalid-location", `A manifest cannot name this URL. ${mistake[1]}`, {
      fix: "Copy it to a folder with a plainer name.",
    });
  }
  const isNear =
    pathBelow(folder, location) !== undefined || (!isAbsolute(typed) && !/^\w+(:|\.`)/.test(typed));
  const path = isNear ? relative(folder, location).split(sep).join("/") || "." : location;
  // The start of a path can make it look like a URL, a home folder or a quoted table.
  const text = /^(~|\s|[^/]*[:`])/.test(path) && !isAbsolute(path) ? `./${path}` : path;
  return mistakeInLocation(text) ? pathToFileURL(location).href : text;
}

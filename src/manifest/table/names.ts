// The names of tables, and what a name or a path in a manifest refers to.
import { joinLocation, sameLocation } from "../../storage/location.js";
import type { KnownColumns } from "../expressions.js";
import { MAX_NAME_LENGTH } from "../limits.js";
import { readLocation, realLocation } from "../locations.js";
import type { TableReference } from "../model.js";
import { Registry } from "../registry.js";
import { compact, readName, readPin } from "../values.js";
import { isTableFolder } from "../yaml/discover.js";
import type { Value } from "../yaml/value.js";

export interface DeclaredTable extends KnownColumns {
  /** With its templates merged in. */
  readonly document: Value;
  /** Undefined when a mistake, already reported, leaves it unknown. */
  readonly location: string | undefined;
}

/** A part becomes a folder's name, so it holds nothing that could lead out of the warehouse. */
const NAME_PART: RegExp = /^(?!_delta(?:_log|form)$)[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*$/iu;

export const TABLE_NAME_FIX: string =
  "Write [catalog.][schema.]table, with letters, digits, _ and - in each part. A path goes in location.";

export function isTableName(name: string): boolean {
  const parts = name.split(".");
  return parts.length <= 3 && name.length <= MAX_NAME_LENGTH && parts.every((part) => NAME_PART.test(part));
}

export function locateTable(document: Value, warehouse: string): string | undefined {
  const name = readNameParts(document.get("name"));
  const former = document.get("renamedFrom");
  const parts = former.isWritten ? readNameParts(former) : name;
  if (document.get("location").isWritten) return readLocation(document.get("location"));
  return parts && joinLocation(warehouse, ...parts);
}

function readNameParts(value: Value): string[] | undefined {
  const name = value.text();
  if (name === undefined) return undefined;
  if (isTableName(name)) return name.split(".");
  return value.error("invalid-name", `"${name}" cannot be a table's name.`, TABLE_NAME_FIX);
}

export class DeclaredTables extends Registry<DeclaredTable> {
  /** By location, with symbolic links resolved. Of two at one location, the first. */
  readonly byLocation: Map<string, DeclaredTable> = new Map();

  constructor(tables: readonly DeclaredTable[], unreadableText: string) {
    super("table", unreadableText);
    for (const table of tables) this.add(table.document.get("name"), table);
    for (const table of this.items()) {
      const location = table.location && realLocation(table.location);
      if (location && !this.locatedAt(location)) this.byLocation.set(location, table);
    }
  }

  /** `location` has its symbolic links resolved. */
  locatedAt(location: string): DeclaredTable | undefined {
    const table = this.byLocation.get(location);
    if (table || !/^(az|abfss):/.test(location)) return table;
    // An az:// location leaves out its account, so it has a second spelling.
    const otherScheme = location.startsWith("az:") ? "abfss:" : "az:";
    return [...this.byLocation].find(
      ([other]) => other.startsWith(otherScheme) && sameLocation(other, location),
    )?.[1];
  }

  /** The table that `map[key]` names, at the map's `version` or `timestamp`. */
  readReference(map: Value, key: string): TableReference | undefined {
    const pin = readPin(map);
    const table = this.locate(map.get(key));
    return table?.location === undefined
      ? undefined
      : compact({ name: table.name, location: table.location, ...pin });
  }

  private locate(value: Value): { name?: string; location: string | undefined } | undefined {
    const text = readName(value);
    if (text === undefined) return undefined;
    if (this.find(text) || !isPath(text, value)) {
      return this.resolve(value, " A path needs a slash, as in ./orders.");
    }
    const location = readLocation(value);
    return location === undefined ? undefined : (this.locatedAt(realLocation(location)) ?? { location });
  }
}

function isPath(text: string, value: Value): boolean {
  return /[/\\:`]|^\./.test(text) || isTableFolder(joinLocation(value.place.origin.folder, text));
}

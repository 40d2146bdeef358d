// The names of tables, and what a name or a path in a manifest refers to.
import type { DeltaformError } from "../../core/errors.js";
import { joinLocation, sameLocation } from "../../storage/location.js";
import type { KnownColumns } from "../expressions.js";
import { MAX_NAME_LENGTH } from "../limits.js";
import { readLocation, realLocation } from "../locations.js";
import type { CatalogLink, ColumnManifest, TableReference } from "../model.js";
import { Registry } from "../registry.js";
import { compact, readName, readTimeTravel } from "../values.js";
import { isTableFolder } from "../yaml/discover.js";
import type { Value } from "../yaml/value.js";
import type { CatalogNames } from "./catalog-names.js";

export interface DeclaredTable extends KnownColumns {
  /** With its templates merged in. */
  readonly document: Value;
  readonly columns: readonly ColumnManifest[] | undefined;
  /** Some job sends its bad rows here. */
  readonly isQuarantine?: boolean;
  /** Undefined when a mistake, already reported, leaves it unknown. */
  readonly location: string | undefined;
  readonly catalog?: CatalogLink;
  readonly refusal?: DeltaformError;
}

type Referent = Omit<TableReference, "location"> & { readonly location: string | undefined };

/** Each part of a name becomes a folder's name, so it may contain nothing that could lead out of the warehouse. */
const NAME_PART: RegExp = /^(?!_delta(?:_log|form)$)[\p{L}\p{N}_][\p{L}\p{M}\p{N}_-]*$/iu;

export const TABLE_NAME_FIX: string =
  "Write [catalog.][schema.]table, with letters, digits, _ and - in each part. A path goes in location.";

export function isTableName(name: string): boolean {
  const parts = name.split(".");
  return parts.length <= 3 && name.length <= MAX_NAME_LENGTH && parts.every((part) => NAME_PART.test(part));
}

export function readNamePart(value: Value): string | undefined {
  const part = value.text();
  if (part === undefined || NAME_PART.test(part)) return part;
  return value.error("invalid-name", `"${part}" cannot be part of a name.`, "Use letters, digits, _ and -.");
}

export function placeTable(
  document: Value,
  warehouse: string,
  names: CatalogNames | undefined,
): Pick<DeclaredTable, "location" | "catalog" | "refusal"> {
  const location = locateTable(document, warehouse);
  const catalog = isTableName(document.get("name").text() ?? "") ? names?.link(document) : undefined;
  const answer = catalog && names?.answer(catalog.name);
  return { location: answer?.location ?? location, catalog, refusal: answer?.refusal };
}

function locateTable(document: Value, warehouse: string): string | undefined {
  const name = readTableName(document.get("name"));
  const former = document.get("renamedFrom");
  const first = former.isWritten ? readTableName(former) : name;
  if (document.get("location").isWritten) return readLocation(document.get("location"));
  return first && joinLocation(warehouse, ...first.split("."));
}

export function readTableName(value: Value): string | undefined {
  const name = value.text();
  if (name === undefined || isTableName(name)) return name;
  return value.error("invalid-name", `"${name}" cannot be a table's name.`, TABLE_NAME_FIX);
}

export class DeclaredTables extends Registry<DeclaredTable> {
  /** By location, with symbolic links resolved. If two tables have the same location, this holds the first. */
  readonly byLocation: Map<string, DeclaredTable> = new Map();
  private readonly byFullName = new Map<string, DeclaredTable>();

  constructor(
    tables: readonly DeclaredTable[],
    unreadableText: string,
    private readonly names?: CatalogNames,
  ) {
    super("table", unreadableText);
    for (const table of tables) this.add(table.document.get("name"), table);
    for (const table of this.items()) {
      const location = table.location && realLocation(table.location);
      if (location && !this.locatedAt(location)) this.byLocation.set(location, table);
      if (table.catalog) this.addFullName(table.catalog.name, table);
    }
  }

  private addFullName(name: string, table: DeclaredTable): void {
    const first = this.byFullName.get(name.toLowerCase());
    if (!first) this.byFullName.set(name.toLowerCase(), table);
    else {
      const message = `${table.name} and ${first.name} are both ${name} in the catalog.`;
      table.document.get("name").error("duplicate-name", message, "Rename or remove one of the two.");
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
    const pin = readTimeTravel(map);
    const table = this.locate(map.get(key));
    if (table?.location === undefined) return undefined;
    const { name, catalogName, refusal, location } = table;
    return compact({ name, catalogName, refusal, location, ...pin });
  }

  private locate(value: Value): Referent | undefined {
    const text = readName(value);
    if (text === undefined) return undefined;
    if (this.find(text) || !isPath(text, value)) {
      return this.inCatalog(text) ?? this.resolve(value, this.otherWays());
    }
    const location = readLocation(value);
    return location === undefined ? undefined : (this.locatedAt(realLocation(location)) ?? { location });
  }

  private inCatalog(text: string): Referent | undefined {
    const { names } = this;
    const catalogName = !this.find(text) && isTableName(text) ? names?.complete(text) : undefined;
    if (!names || catalogName === undefined) return undefined;
    const declared = this.byFullName.get(catalogName.toLowerCase());
    if (declared) return declared;
    const answer = names.undeclared(catalogName);
    return this.locatedAt(realLocation(answer.location)) ?? { catalogName, ...answer };
  }

  private otherWays(): string {
    const path = " A path needs a slash, as in ./orders.";
    return this.names ? `${path} A table of the catalog needs its full name.` : path;
  }
}

function isPath(text: string, value: Value): boolean {
  return /[/\\:`]|^\./.test(text) || isTableFolder(joinLocation(value.place.origin.folder, text));
}

// The interface that every catalog implements. A catalog maps table names to locations, and holds no rows.
import { DeltaformError } from "../core/errors.js";
import type { Snapshot } from "../delta/table-state.js";
import type { StorageOptions } from "../storage/options.js";
import { CATALOG_TITLES, type CatalogKind } from "./names.js";

/** What a catalog knows about one table name. */
export interface CatalogEntry {
  /** The full name, such as `main.sales.orders`. */
  readonly name: string;
  /** The table's location, or the error that says why deltaform cannot use it, as for a view. */
  readonly location: string | DeltaformError;
  /** True if the catalog owns the files, so that dropping the name would delete them. */
  readonly isManaged: boolean;
  readonly id?: string;
}

/** A request for access to a table's storage. `id` is absent for a table that the catalog does not know yet. */
export interface Access {
  readonly location: string;
  readonly id?: string;
  readonly writes: boolean;
}

export interface Credentials {
  readonly options: StorageOptions;
  /** Epoch milliseconds. */
  readonly expiresAt: number;
}

/** Every method takes full names, which `names.ts` builds from the shorter ones in manifests. */
export interface Catalog {
  readonly kind: CatalogKind;
  find(name: string): Promise<CatalogEntry | undefined>;
  /** Undefined when there is no such schema. */
  list(schema: string): Promise<CatalogEntry[] | undefined>;
  /** False if the schema is missing but can be created. Throws if it cannot, as when its catalog does not exist. */
  hasSchema(schema: string): Promise<boolean>;
  /** Registers an external table, and creates its schema if needed. Does nothing if the name is already taken. */
  register(name: string, table: Snapshot): Promise<void>;
  unregister(name: string): Promise<void>;
  /** Temporary credentials for a table's storage. Undefined if the catalog gives none, so the environment's are used. */
  credentials?(access: Access): Promise<Credentials | undefined>;
  close(): Promise<void>;
}

export function notDelta(kind: CatalogKind, name: string, what: string): DeltaformError {
  return new DeltaformError(
    "not-a-delta-table",
    `${name} is ${what} in ${CATALOG_TITLES[kind]}, and not a Delta table.`,
    {
      fix: "Choose another name. A folder of Parquet files can be converted with from: { parquet: true }.",
    },
  );
}

export function unknownName(kind: CatalogKind, name: string): DeltaformError {
  return new DeltaformError(
    "table-not-found",
    `${name} is neither a declared table nor one in ${CATALOG_TITLES[kind]}.`,
    {
      fix: "Check the name, and that you may see the table.",
    },
  );
}

/** Returns the error instead of throwing it, so that one table with an unsupported location does not fail a listing. */
export function locationOrRefusal(resolve: () => string): string | DeltaformError {
  try {
    return resolve();
  } catch (error) {
    if (error instanceof DeltaformError) return error;
    throw error;
  }
}

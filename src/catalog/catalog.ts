import { DeltaformError } from "../core/errors.js";
import type { Snapshot } from "../delta/table-state.js";
import type { StorageOptions } from "../storage/options.js";
import { CATALOG_TITLES, type CatalogKind } from "./names.js";

/** A name in a catalog. */
export interface CatalogEntry {
  /** In full. */
  readonly name: string;
  /** Or why deltaform cannot use the table, as for a view. */
  readonly location: string | DeltaformError;
  /** Dropping the name would delete the files. */
  readonly isManaged: boolean;
  readonly id?: string;
}

/** A table that storage is needed for. Without an id, the catalog does not know it yet. */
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

/** All names are full names. */
export interface Catalog {
  readonly kind: CatalogKind;
  find(name: string): Promise<CatalogEntry | undefined>;
  /** Undefined when there is no such schema. */
  list(schema: string): Promise<CatalogEntry[] | undefined>;
  /** Throws where the schema could not be created either. */
  hasSchema(schema: string): Promise<boolean>;
  /** As an external table, in a new schema if need be. A name that is taken is left as it is. */
  register(name: string, table: Snapshot): Promise<void>;
  unregister(name: string): Promise<void>;
  /** Undefined when the catalog gives none, and the environment's must do. */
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

/** A location that no store serves spoils its own entry only. */
export function locationOrRefusal(resolve: () => string): string | DeltaformError {
  try {
    return resolve();
  } catch (error) {
    if (error instanceof DeltaformError) return error;
    throw error;
  }
}

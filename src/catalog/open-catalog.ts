import type { Store } from "../storage/store.js";
import type { Catalog } from "./catalog.js";
import type { CatalogKind } from "./names.js";

/** Loads only the chosen catalog's code. The catalog uses `store` to write locations as other engines expect them. */
export async function openCatalog(kind: CatalogKind, store: Store, signal?: AbortSignal): Promise<Catalog> {
  switch (kind) {
    case "spark":
      return new (await import("./spark-catalog.js")).SparkCatalog(store, signal);
    case "unity":
      return new (await import("./unity/unity-catalog.js")).UnityCatalog(store, signal);
  }
}

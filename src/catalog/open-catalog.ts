import type { Store } from "../storage/store.js";
import type { Catalog } from "./catalog.js";
import type { CatalogKind } from "./names.js";

/** `store` knows how to spell locations for others. */
export async function openCatalog(kind: CatalogKind, store: Store, signal?: AbortSignal): Promise<Catalog> {
  if (kind === "spark") return new (await import("./spark-catalog.js")).SparkCatalog(store, signal);
  return new (await import("./unity/unity-catalog.js")).UnityCatalog(store, signal);
}

import { confineStore } from "../manifest/confine/confine-store.js";
import { confinementTo } from "../manifest/confine/confinement.js";
import { openStore } from "../storage/open-store.js";
import type { Store } from "../storage/store.js";

/** The store of a command that takes a table, held to `--confine`. */
export function storeFor(
  flags: { readonly project: string; readonly confine?: readonly string[] },
  store: Store = openStore(),
): Store {
  return confineStore(store, flags.confine && confinementTo(flags.project, flags.confine));
}

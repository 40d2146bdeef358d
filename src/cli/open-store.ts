import { confineStore } from "../manifest/confine/confine-store.js";
import { confinementTo } from "../manifest/confine/confinement.js";
import { openStore } from "../storage/open-store.js";
import type { Store } from "../storage/store.js";

/** The store of a command that takes a table, held to `--confine`. */
export function storeFor(flags: { readonly project: string; readonly confine?: readonly string[] }): Store {
  return confineStore(openStore(), flags.confine && confinementTo(flags.project, flags.confine));
}

import { LocalStore } from "./local-store.js";
import type { Store } from "./store.js";

/** The store that serves every location deltaform can reach. */
export function openStore(): Store {
  return new LocalStore();
}

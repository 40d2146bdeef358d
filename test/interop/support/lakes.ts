import { afterEach, beforeEach, vi } from "vitest";
import { temporaryFolder } from "../../support/folders.js";
import { deltaRs } from "./peers.js";
import { offlineEnvironment } from "./start-peers.js";
import { freshRoot } from "./stores.js";

/** Keeps the SDKs in this process from looking for credentials, for the tests of the calling file. */
export function stayOffline() {
  beforeEach(() => {
    for (const [name, value] of Object.entries(offlineEnvironment)) vi.stubEnv(name, value);
  });
  afterEach(() => vi.unstubAllEnvs());
}

/** An empty lake on a cloud's server, or on the local disk. */
export async function freshLake(store: string) {
  return store === "local" ? { root: temporaryFolder(), env: offlineEnvironment } : freshRoot(store);
}

export function readWithDeltaRs(lake, location: string, sql = "SELECT * FROM t") {
  return deltaRs.python(
    `
    import pyarrow
    from deltalake import DeltaTable, QueryBuilder
    table = DeltaTable(args["location"], storage_options=args.get("options"))
    result = pyarrow.table(QueryBuilder().register("t", table).execute(args["sql"]).read_all()).to_pylist()
    `,
    { location, sql, options: lake.deltaRsOptions },
  );
}

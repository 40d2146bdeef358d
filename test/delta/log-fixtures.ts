import { readdirSync, rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { assignColumnMapping } from "../../src/delta/column-mapping.js";
import { commit } from "../../src/delta/commit/commit.js";
import { protocolWith, requiredFeatures } from "../../src/delta/features.js";
import { serializeSchema } from "../../src/delta/schema-json.js";
import { loadSnapshot } from "../../src/delta/snapshot.js";
import { LocalStore } from "../../src/storage/local-store.js";
import { temporaryFolder } from "../support/folders.js";

export const store = new LocalStore();

export function field(name, type, extra = {}) {
  return {
    name,
    type: typeof type === "string" ? { kind: type } : type,
    nullable: true,
    metadata: {},
    ...extra,
  };
}

export function definitionOf({
  fields = [field("id", "long"), field("zone", "string")],
  properties = {},
  partitionBy = [],
  features = [],
  domains = {},
} = {}) {
  const schema = { kind: "struct", fields };
  const definition = {
    schema,
    metadata: {
      id: crypto.randomUUID(),
      format: { provider: "parquet", options: {} },
      schemaString: serializeSchema(schema),
      partitionColumns: partitionBy,
      configuration: properties,
      createdTime: 1,
    },
    domains: domainsOf(domains),
  };
  return assignColumnMapping({
    ...definition,
    protocol: protocolWith(undefined, [...requiredFeatures(definition), ...features]),
  });
}

export function domainsOf(domains) {
  return new Map(
    Object.entries(domains).map(([domain, configuration]) => [
      domain,
      { domain, configuration, removed: false },
    ]),
  );
}

export function withProperties(snapshot, properties) {
  const metadata = {
    ...snapshot.metadata,
    configuration: { ...snapshot.metadata.configuration, ...properties },
  };
  const definition = { ...snapshot, metadata };
  return { ...definition, protocol: protocolWith(snapshot.protocol, requiredFeatures(definition)) };
}

export function add(path, extra = {}) {
  return {
    add: {
      path,
      partitionValues: {},
      size: 100,
      modificationTime: 1,
      dataChange: true,
      stats: '{"numRecords":3}',
      ...extra,
    },
  };
}

export function remove(path, extra = {}) {
  return { remove: { path, deletionTimestamp: Date.now(), dataChange: true, ...extra } };
}

export const vector = {
  storageType: "u",
  pathOrInlineDv: "ab^-aqEH.-t@S}K{vb[*k^",
  offset: 1,
  sizeInBytes: 34,
  cardinality: 1,
};

/** A table whose data files exist only in its log. */
export function tableAt(location) {
  const log = join(location, "_delta_log");
  const file = (version, suffix = "json") => join(log, `${String(version).padStart(20, "0")}.${suffix}`);
  const open = (at?) => loadSnapshot(store, location, at);
  const write = async (actions, request = {}, through = store) => {
    const snapshot = "snapshot" in request ? request.snapshot : await open();
    return (await commit(through, { location, actions, operation: { name: "WRITE" }, ...request, snapshot }))
      .version;
  };
  return {
    location,
    log,
    file,
    open,
    write,
    paths: async (at?) => (await (await open(at)).files()).map(({ path }) => path).sort(),
    /** One commit for each of f1, f2, … */
    async grow(count) {
      for (let made = 0; made < count; made++) {
        const snapshot = await open();
        await write([add(`f${snapshot.version + 1}`)], { snapshot });
      }
    },
    names: (pattern = /./) =>
      readdirSync(log)
        .filter((name) => pattern.test(name))
        .sort(),
    drop(pattern) {
      for (const name of readdirSync(log)) if (pattern.test(name)) rmSync(join(log, name));
    },
    setTime: (version, time) => utimesSync(file(version), time / 1000, time / 1000),
  };
}

export async function createTable(options = {}, commits = 0) {
  const table = tableAt(temporaryFolder());
  await table.write([], {
    snapshot: undefined,
    definition: definitionOf(options),
    operation: { name: "CREATE TABLE" },
  });
  await table.grow(commits);
  return table;
}

/** The paths that `grow` has added by a version. */
export function grown(version) {
  return Array.from({ length: version }, (_, index) => `f${index + 1}`).sort();
}

/** The local store with some methods replaced. */
export function storeWith(overrides) {
  return Object.assign(Object.create(store), overrides);
}

export const COMMITS_AND_CHECKSUMS = /^\d+\.(json|crc)$/;

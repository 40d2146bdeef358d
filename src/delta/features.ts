// Protocol versions and table features: what a table supports, what it needs, and whether deltaform can read or
// write it.
import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import type { Protocol } from "./actions.js";
import {
  columnIdentity,
  DEFAULT_KEY,
  GENERATION_KEY,
  hasCollation,
  INVARIANT_KEY,
  TYPE_CHANGES_KEY,
  tableConstraints,
} from "./column-rules.js";
import { KNOWN_FEATURES } from "./known-features.js";
import { tableProperties } from "./properties.js";
import { containsType, walkFields } from "./schema-walk.js";
import type { TableDefinition } from "./table-state.js";
import type { DataType } from "./types.js";

const READER_WITH_FEATURES = 3;
const WRITER_WITH_FEATURES = 7;
const NEW_TABLE_PROTOCOL: Protocol = { minReaderVersion: 1, minWriterVersion: 2 };

/**
 * The features that a protocol lists, or that its legacy versions imply. A supported feature is not necessarily
 * enabled.
 */
export function supportedFeatures(protocol: Protocol): Set<string> {
  const { minReaderVersion, minWriterVersion, readerFeatures = [], writerFeatures = [] } = protocol;
  if (minWriterVersion >= WRITER_WITH_FEATURES) return new Set([...writerFeatures, ...readerFeatures]);
  const implied = [...KNOWN_FEATURES].filter(
    ([, { legacyWriter = Infinity, reader }]) =>
      legacyWriter <= minWriterVersion && (!reader || minReaderVersion >= 2),
  );
  return new Set(implied.map(([name]) => name));
}

/** Whether the protocol supports the feature, under its final name or its preview's. */
export function supportsFeature(protocol: Protocol, feature: string): boolean {
  return includesFeature(supportedFeatures(protocol), feature);
}

function includesFeature(features: ReadonlySet<string>, feature: string): boolean {
  return features.has(feature) || features.has(`${feature}-preview`);
}

/** Whether the protocol supports the feature and the definition turns it on. */
export function isFeatureEnabled(definition: Omit<TableDefinition, "domains">, feature: string): boolean {
  if (!supportsFeature(definition.protocol, feature)) return false;
  const property = KNOWN_FEATURES.get(feature)?.property;
  return property
    ? tableProperties(definition.metadata).isOn(property)
    : requiredFeatures(definition).has(feature);
}

/** The features that a definition's schema, properties and domains use, whatever its protocol says. */
export function requiredFeatures(
  definition: Pick<TableDefinition, "metadata" | "schema"> & Partial<Pick<TableDefinition, "domains">>,
): Set<string> {
  const { metadata, schema, domains } = definition;
  const properties = tableProperties(metadata);
  const fields = Array.from(walkFields(schema), ({ field }) => field);
  const hasKey = (key: string): boolean => fields.some((field) => field.metadata[key] !== undefined);
  const uses: Record<string, boolean> = {
    invariants: hasKey(INVARIANT_KEY) || fields.some((field) => !field.nullable),
    checkConstraints: tableConstraints(metadata).length > 0,
    changeDataFeed: properties.changeDataFeed,
    generatedColumns: hasKey(GENERATION_KEY),
    columnMapping: properties.columnMappingMode !== "none",
    identityColumns: fields.some((field) => columnIdentity(field) !== undefined),
    allowColumnDefaults: hasKey(DEFAULT_KEY),
    collations: fields.some(hasCollation),
    timestampNtz: containsType(schema, ({ kind }) => kind === "timestamp_ntz"),
    variantType: containsType(schema, ({ kind }) => kind === "variant"),
    typeWidening: hasKey(TYPE_CHANGES_KEY),
    v2Checkpoint: properties.get("delta.checkpointPolicy") === "v2",
    domainMetadata: (domains?.size ?? 0) > 0,
    clustering: domains?.has("delta.clustering") ?? false,
  };
  const required = [...KNOWN_FEATURES].filter(
    ([name, { property }]) => uses[name] || (property !== undefined && properties.isOn(property)),
  );
  return new Set(required.map(([name]) => name));
}

/**
 * The lowest protocol that supports all that `protocol` does, these features, and what they need.
 * A protocol that is already enough comes back as it is. A new table starts from reader 1, writer 2.
 */
export function protocolWith(protocol: Protocol | undefined, features: Iterable<string>): Protocol {
  const current = protocol ?? NEW_TABLE_PROTOCOL;
  const supported = supportedFeatures(current);
  const before = supported.size;
  const add = (feature: string): void => {
    if (includesFeature(supported, feature)) return;
    supported.add(feature);
    for (const needed of KNOWN_FEATURES.get(feature)?.needs ?? []) add(needed);
  };
  for (const feature of features) add(feature);
  return supported.size === before ? current : protocolOf(supported, current.readerFeatures);
}

/** The lowest protocol that supports exactly these features. It uses legacy versions if they imply no other feature. */
export function protocolOf(
  features: Iterable<string>,
  knownReaderFeatures: readonly string[] = [],
): Protocol {
  const writerFeatures = [...new Set(features)];
  const readerFeatures = writerFeatures.filter(
    (name) => KNOWN_FEATURES.get(name)?.reader ?? knownReaderFeatures.includes(name),
  );
  if (readerFeatures.some((name) => name !== "columnMapping")) {
    return {
      minReaderVersion: READER_WITH_FEATURES,
      minWriterVersion: WRITER_WITH_FEATURES,
      readerFeatures,
      writerFeatures,
    };
  }
  const minReaderVersion = readerFeatures.length > 0 ? 2 : 1;
  const versions = writerFeatures.map(
    (name) => KNOWN_FEATURES.get(name)?.legacyWriter ?? WRITER_WITH_FEATURES,
  );
  const legacy = { minReaderVersion, minWriterVersion: Math.max(1, ...versions) };
  const implied = supportedFeatures(legacy);
  const isExact =
    legacy.minWriterVersion < WRITER_WITH_FEATURES &&
    implied.size === writerFeatures.length &&
    (legacy.minWriterVersion < 5 || minReaderVersion === 2);
  return isExact ? legacy : { minReaderVersion, minWriterVersion: WRITER_WITH_FEATURES, writerFeatures };
}

/** The protocol's spelling of a feature that a user asks for. Throws unless deltaform can write it. */
export function canonicalFeature(name: string): string {
  const feature = [...KNOWN_FEATURES.keys()].find((known) => known.toLowerCase() === name.toLowerCase());
  if (feature === undefined) {
    throw new DeltaformError(
      "unknown-feature",
      `${name} is not a Delta table feature that deltaform knows.`,
      {
        fix:
          didYouMean(name, KNOWN_FEATURES.keys()) ??
          "See docs/reference/limits.md for the supported features.",
      },
    );
  }
  assertSupported([feature], "write");
  return feature;
}

export function assertReadable(protocol: Protocol): void {
  if (protocol.minReaderVersion > READER_WITH_FEATURES) throw tooNew("reader", protocol.minReaderVersion);
  assertSupported(protocol.readerFeatures ?? [], "read");
  // This is a writer feature, but it affects readers too: the latest commits may not be in the log folder yet.
  if (protocol.writerFeatures?.includes("coordinatedCommits-preview")) {
    assertSupported(["coordinatedCommits-preview"], "read");
  }
}

/** Throws unless deltaform supports every feature of the table. Call it before writing or deleting any file. */
export function assertWritable(definition: Omit<TableDefinition, "domains">): void {
  const { protocol, metadata, schema } = definition;
  assertReadable(protocol);
  if (protocol.minWriterVersion > WRITER_WITH_FEATURES) throw tooNew("writer", protocol.minWriterVersion);
  assertSupported(supportedFeatures(protocol), "write");
  const formats = tableProperties(metadata).get("delta.universalFormat.enabledFormats");
  if (formats) throw unsupportedFeature("write", "UniForm", `its ${formats} metadata would fall behind`);
  for (const { field, path } of walkFields(schema)) {
    // Keys and constraints would be compared byte by byte, and other engines would disagree.
    if (hasCollation(field)) {
      throw unsupportedFeature(
        "write",
        "collations",
        `deltaform cannot compare column ${path.join(".")} by its collation`,
      );
    }
  }
}

/** Like `assertWritable`, for writing data files. These omit void columns, so some schemas with void cannot be written. */
export function assertRowsWritable(definition: Omit<TableDefinition, "domains">): void {
  assertWritable(definition);
  const { schema } = definition;
  const column = schema.fields.find((field) => containsType(field.type, isUnstorable));
  if (!column && !isUnstorable(schema)) return;
  const subject = column ? `Column ${column.name}` : "The table";
  throw new DeltaformError(
    "unstorable-void",
    `${subject} cannot be stored in a data file: void must not be inside an array or map, or be all of a struct or table.`,
    { fix: "Change void to another type first." },
  );
}

function isUnstorable(type: DataType): boolean {
  const isVoid = ({ kind }: DataType): boolean => kind === "void";
  if (type.kind === "struct")
    return type.fields.length > 0 && type.fields.every((field) => isVoid(field.type));
  return (type.kind === "array" || type.kind === "map") && containsType(type, isVoid);
}

function assertSupported(features: Iterable<string>, verb: "read" | "write"): void {
  for (const name of features) {
    const known = KNOWN_FEATURES.get(name);
    const reason = known ? known.refusal : "deltaform does not know it";
    if (reason) throw unsupportedFeature(verb, name, reason);
  }
}

function unsupportedFeature(verb: "read" | "write", feature: string, reason: string): DeltaformError {
  return new DeltaformError(
    "unsupported-feature",
    `Cannot ${verb} a table with the feature ${feature}: ${reason}.`,
    {
      fix: `Use an engine that supports ${feature}, or drop the feature there.`,
    },
  );
}

function tooNew(role: "reader" | "writer", version: number): DeltaformError {
  return new DeltaformError(
    "unsupported-protocol",
    `The table needs ${role} version ${version} of the Delta protocol, which deltaform does not know.`,
    { fix: "Upgrade deltaform, or use the engine that wrote the table." },
  );
}

/** Whether two protocols ask the same of readers and writers, in whatever order they list it. */
export function sameProtocol(left: Protocol, right: Protocol): boolean {
  const describe = (protocol: Protocol): string =>
    [protocol.minReaderVersion, protocol.minWriterVersion, ...[...supportedFeatures(protocol)].sort()].join();
  return describe(left) === describe(right);
}

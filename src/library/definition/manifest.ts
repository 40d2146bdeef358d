// The library defines tables by the manifests that a project would have for them.

import type { SourcePosition } from "../../core/diagnostics.js";
import { canonicalFeature } from "../../delta/features.js";
import { normalizeProperty } from "../../delta/properties.js";
import type { TableManifest } from "../../manifest/model.js";
import { check, oneOf } from "../arguments.js";
import type { Handle } from "../handle.js";

const RESERVED =
  /^delta\.(?:constraints\.(?<constraint>.+)|feature\.(?<feature>.+)|min(?<client>reader|writer)version)$/i;

/** An error with an empty file name is thrown without a position. */
export function inNoFile(): SourcePosition {
  return { file: "" };
}

export function manifestFor({ location, declared }: Handle, keys: Partial<TableManifest>): TableManifest {
  return {
    name: declared?.manifest.name ?? location,
    location,
    dropColumns: [],
    undeclaredColumns: "keep",
    constraints: {},
    properties: {},
    features: [],
    dropFeatures: [],
    write: {},
    retention: { vacuum: false },
    otherWriters: false,
    allow: [],
    at: inNoFile,
    ...keys,
  };
}

/** Sorts Spark's table properties into the keys that a manifest has for them. */
export function propertyKeys(given: Readonly<Record<string, string>> = {}): Partial<TableManifest> {
  const properties = new Map<string, string>();
  const constraints = new Map<string, string>();
  const features: string[] = [];
  const versions = { reader: 1, writer: 1 };
  for (const [key, value] of Object.entries(given)) {
    const { constraint, feature, client } = RESERVED.exec(key)?.groups ?? {};
    if (constraint) constraints.set(constraint, value);
    else if (client) versions[client.toLowerCase() as keyof typeof versions] = Number(value);
    else if (feature) {
      check(key, value, oneOf("supported", "enabled"));
      features.push(canonicalFeature(feature));
    } else {
      const property = normalizeProperty(key, value);
      properties.set(property.key, property.value);
    }
  }
  return {
    properties: Object.fromEntries(properties),
    constraints: Object.fromEntries(constraints),
    features,
    protocol: protocolFloor(versions.reader, versions.writer),
  };
}

export function protocolFloor(minReaderVersion: number, minWriterVersion: number): TableManifest["protocol"] {
  check("The reader version", minReaderVersion, oneOf(1, 2, 3));
  check("The writer version", minWriterVersion, oneOf(1, 2, 3, 4, 5, 6, 7));
  return { minReaderVersion, minWriterVersion };
}

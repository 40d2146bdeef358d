// A table's properties, retention, features and protocol, as a manifest's keys.
import { formatDuration, parseDuration } from "../core/duration.js";
import { DeltaformError } from "../core/errors.js";
import { compareText } from "../core/text.js";
import type { Protocol } from "../delta/actions.js";
import { CLUSTERING_DOMAIN } from "../delta/clustering.js";
import { TYPE_CHANGES_KEY, withFieldMetadata } from "../delta/column-rules.js";
import { protocolWith, requiredFeatures, supportedFeatures } from "../delta/features.js";
import { KNOWN_FEATURES } from "../delta/known-features.js";
import { isMaintainedProperty, normalizeProperty } from "../delta/properties.js";
import { mapFields } from "../delta/schema-walk.js";
import type { TableDefinition } from "../delta/table-state.js";
import { CHECK_PREFIX } from "../operations/checks/stored-checks.js";
import { clusteringColumns } from "../operations/definition/clustering.js";
import type { LeaveOut } from "./columns.js";
import type { YamlMap, YamlValue } from "./yaml-text.js";

type Keys = Record<string, YamlValue | undefined>;

const RETENTION_KEYS: readonly string[] = [
  "delta.deletedFileRetentionDuration",
  "delta.logRetentionDuration",
];
/** These have keys of their own. Some writers copy the protocol into the properties. */
const SAID_ELSEWHERE: RegExp = /^delta\.(constraints\.|feature\.|min(reader|writer)version$)/i;
const WRITER_WITH_LISTS = 7;

export function declareSettings(table: TableDefinition, leaveOut: LeaveOut): Keys {
  const properties = declarableProperties(table.metadata.configuration, leaveOut);
  const [files, log] = RETENTION_KEYS.map((key) => parseDuration(properties.get(key) ?? ""));
  const timeTravel = files !== undefined && files === log ? formatDuration(files) : undefined;
  const listed = [...properties].filter(([key]) => !(timeTravel && RETENTION_KEYS.includes(key)));
  return {
    properties: new Map(listed.map(([key, value]) => [key, unquoted(value)])),
    ...declareProtocol(table.protocol, impliedProtocol(table), leaveOut),
    retention: { timeTravel },
  };
}

function declarableProperties(
  configuration: Readonly<Record<string, string>>,
  leaveOut: LeaveOut,
): Map<string, string> {
  const entries = Object.entries(configuration).flatMap(([key, value]): [string, string][] => {
    if (SAID_ELSEWHERE.test(key) || key.startsWith(CHECK_PREFIX) || isMaintainedProperty(key)) return [];
    try {
      const normal = normalizeProperty(key, value);
      // "128mb" says more to a reader than its number of bytes.
      return [[normal.key, normal.key === "delta.targetFileSize" ? value : normal.value]];
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      leaveOut(`the property ${key}: ${value}`);
      return [];
    }
  });
  return new Map(entries.sort(([left], [right]) => compareText(left, right)));
}

/** The value without quotes, where it reads back as the same text. */
function unquoted(value: string): YamlValue {
  if (value === "true" || value === "false") return value === "true";
  return /^(0|-?[1-9]\d{0,14})$/.test(value) ? Number(value) : value;
}

/** What a new table would get from the other keys alone. Past widenings and writers' own domains are not in them. */
function impliedProtocol(table: TableDefinition): Protocol {
  const schema = mapFields(table.schema, (field) =>
    withFieldMetadata(field, { [TYPE_CHANGES_KEY]: undefined }),
  );
  const isClustered = clusteringColumns(table).length > 0;
  const domains = new Map([...table.domains].filter(([name]) => isClustered && name === CLUSTERING_DOMAIN));
  return protocolWith(undefined, requiredFeatures({ metadata: table.metadata, schema, domains }));
}

function declareProtocol(live: Protocol, implied: Protocol, leaveOut: LeaveOut): Keys {
  const hasLists = Math.max(live.minWriterVersion, implied.minWriterVersion) >= WRITER_WITH_LISTS;
  const features = hasLists ? extraFeatures(live, implied, leaveOut) : [];
  const reached = protocolWith(implied, features);
  if (live.minWriterVersion > WRITER_WITH_LISTS) {
    leaveOut(`writer version ${live.minWriterVersion} of the protocol`);
    return { features };
  }
  const floor = (key: "minReaderVersion" | "minWriterVersion"): YamlMap =>
    live[key] > reached[key] ? { [key]: live[key] } : {};
  return { features, protocol: { ...floor("minReaderVersion"), ...floor("minWriterVersion") } };
}

function extraFeatures(live: Protocol, implied: Protocol, leaveOut: LeaveOut): string[] {
  const given = supportedFeatures(implied);
  const extra = [...supportedFeatures(live)].filter((name) => {
    const known = KNOWN_FEATURES.get(name);
    if (given.has(known?.previewOf ?? name)) return false;
    if (known && !known.refusal) return true;
    leaveOut(`the feature ${name}`);
    return false;
  });
  const needed = new Set(extra.flatMap((name) => KNOWN_FEATURES.get(name)?.needs ?? []));
  return extra.filter((name) => !needed.has(name)).sort(compareText);
}

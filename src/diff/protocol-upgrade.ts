// Who can no longer use a table once its protocol is raised.
import { compareText } from "../core/text.js";
import type { Protocol } from "../delta/actions.js";
import { supportedFeatures } from "../delta/features.js";
import { KNOWN_FEATURES } from "../delta/known-features.js";

interface Support {
  /** The first release of Delta Lake for Spark with the feature, where its documentation names one. */
  readonly spark?: string;
  /** What DELTA_RS cannot do with such a table. An interop test holds this to the real thing. */
  readonly deltaRsCannot?: "read" | "readWithPyArrow" | "write";
}

const DELTA_RS = "delta-rs 1.7";
const FEATURE_LISTS_SINCE = "2.3";

const SUPPORT: Readonly<Record<string, Support>> = {
  checkConstraints: { spark: "0.8" },
  generatedColumns: { spark: "1.0" },
  columnMapping: { spark: "1.2", deltaRsCannot: "readWithPyArrow" },
  changeDataFeed: { spark: "2.0" },
  deletionVectors: { spark: "2.3", deltaRsCannot: "readWithPyArrow" },
  timestampNtz: { spark: "2.4" },
  v2Checkpoint: { spark: "3.0" },
  domainMetadata: { spark: "3.0" },
  clustering: { spark: "3.1", deltaRsCannot: "write" },
  rowTracking: { spark: "3.2", deltaRsCannot: "write" },
  identityColumns: { spark: "3.3", deltaRsCannot: "write" },
  typeWidening: { spark: "4.0", deltaRsCannot: "read" },
  variantType: { spark: "4.0" },
  variantShredding: { spark: "4.0", deltaRsCannot: "read" },
  checkpointProtection: { spark: "4.0" },
  vacuumProtocolCheck: { deltaRsCannot: "readWithPyArrow" },
  allowColumnDefaults: { deltaRsCannot: "write" },
  materializePartitionColumns: { deltaRsCannot: "write" },
};

/** The message of an `upgrades-protocol` hazard; undefined when `after` asks nothing new of any client. */
export function describeUpgrade(before: Protocol, after: Protocol): string | undefined {
  const old = supportedFeatures(before);
  const features = [...supportedFeatures(after)].filter((name) => !old.has(name)).sort(compareText);
  const raisesReader = after.minReaderVersion > before.minReaderVersion;
  const raisesWriter = after.minWriterVersion > before.minWriterVersion;
  if (features.length === 0 && !raisesReader && !raisesWriter) return undefined;

  const needs = [
    ...(raisesReader ? [`reader version ${after.minReaderVersion}`] : []),
    ...(raisesWriter ? [`writer version ${after.minWriterVersion}`] : []),
    ...features,
  ];
  const readerFeatures = features.filter((name) => KNOWN_FEATURES.get(name)?.reader);
  const bindsReaders = raisesReader || readerFeatures.length > 0;
  const read = bindsReaders ? firstSparkWith(readerFeatures, after.minReaderVersion >= 3) : undefined;
  const write = firstSparkWith(features, after.minWriterVersion >= 7);
  return [
    `The table will need ${needs.join(", ")}.`,
    bindsReaders
      ? "Readers and writers without that are shut out."
      : "Writers without that are shut out; readers are not.",
    read && `Delta Lake for Spark before ${read} cannot read it.`,
    write && write !== read && `Delta Lake for Spark before ${write} cannot write it.`,
    deltaRsVerdict([...supportedFeatures(after)]),
  ]
    .filter(Boolean)
    .join(" ");
}

function firstSparkWith(features: readonly string[], usesLists: boolean): string | undefined {
  const releases = features.flatMap((name) => SUPPORT[name]?.spark ?? []);
  return [...releases, ...(usesLists ? [FEATURE_LISTS_SINCE] : [])].sort(compareText).at(-1);
}

function deltaRsVerdict(features: readonly string[]): string {
  const limits = new Set(
    features.map((name) => SUPPORT[KNOWN_FEATURES.get(name)?.previewOf ?? name]?.deltaRsCannot),
  );
  if (limits.has("read")) return `${DELTA_RS} can neither read nor write it.`;
  const reads = limits.has("readWithPyArrow")
    ? "can read it (except with its pyarrow engine)"
    : "can read it";
  return `${DELTA_RS} ${reads} ${limits.has("write") ? "but cannot" : "and can"} write it.`;
}

// The lowest protocol that serves the desired table, between the manifest's floor and its ceiling.
import type { Protocol } from "../delta/actions.js";
import { protocolOf, protocolWith, supportedFeatures } from "../delta/features.js";
import { KNOWN_FEATURES } from "../delta/known-features.js";
import type { TableManifest } from "../manifest/model.js";
import type { Findings } from "./findings.js";

const READER_WITH_LISTS = 3;
const WRITER_WITH_LISTS = 7;

/** `current` with these features, and as it is when it already has them and meets the floor. */
export function raisedProtocol(
  current: Protocol,
  features: readonly string[],
  manifest: TableManifest,
): Protocol {
  const raised = withinBounds(protocolWith(current, features), manifest);
  // A protocol that lists more than it needs to is its owner's choice, which no upgrade takes back.
  return raised === current ? current : atLeast(raised, current.minReaderVersion, current.minWriterVersion);
}

export function loweredProtocol(
  current: Protocol,
  dropped: readonly string[],
  manifest: TableManifest,
): Protocol {
  if (dropped.length === 0) return current;
  const remaining = [...supportedFeatures(current)].filter((name) => !dropped.includes(name));
  return withinBounds(protocolOf(remaining, current.readerFeatures), manifest);
}

export function exceedsCeiling(protocol: Protocol, { maxProtocol }: TableManifest): boolean {
  return (
    protocol.minReaderVersion > (maxProtocol?.readerVersion ?? Infinity) ||
    protocol.minWriterVersion > (maxProtocol?.writerVersion ?? Infinity)
  );
}

export function checkCeiling(before: Protocol | undefined, after: Protocol, findings: Findings): void {
  const { manifest } = findings;
  if (!exceedsCeiling(after, manifest)) return;
  const versions = `reader version ${after.minReaderVersion} and writer version ${after.minWriterVersion}`;
  const old = supportedFeatures(before ?? protocolWith(undefined, []));
  const culprits = [...supportedFeatures(after)].filter(
    (name) =>
      !old.has(name) &&
      exceedsCeiling(raisedProtocol(protocolOf([]), [name], { ...manifest, protocol: undefined }), manifest),
  );
  const position = manifest.at("maxProtocol");
  if (before && exceedsCeiling(before, manifest) && culprits.length === 0 && !raisesVersions(before, after)) {
    const message = `Table ${manifest.name} already needs ${versions}, which is above its maxProtocol.`;
    findings.warn(
      position,
      "above-max-protocol",
      message,
      "Lower it with dropFeatures, or raise maxProtocol.",
    );
    return;
  }
  findings.error(
    position,
    "exceeds-max-protocol",
    `Table ${manifest.name} would need ${versions}${culprits.length > 0 ? `, for ${culprits.join(", ")}` : ""}, which is above its maxProtocol.`,
    "Do without what needs it, or raise maxProtocol once the table's readers and writers are ready.",
  );
}

function raisesVersions(before: Protocol, after: Protocol): boolean {
  return after.minReaderVersion > before.minReaderVersion || after.minWriterVersion > before.minWriterVersion;
}

function withinBounds(protocol: Protocol, manifest: TableManifest): Protocol {
  const { minReaderVersion = 1, minWriterVersion = 1 } = manifest.protocol ?? {};
  const wantsLegacy = (manifest.maxProtocol?.writerVersion ?? WRITER_WITH_LISTS) < WRITER_WITH_LISTS;
  const floored = atLeast(protocol, minReaderVersion, minWriterVersion);
  const legacy = wantsLegacy && floored.minWriterVersion >= WRITER_WITH_LISTS && asLegacy(floored);
  return legacy ? atLeast(legacy, minReaderVersion, minWriterVersion) : floored;
}

/** The pair of versions that implies all of the protocol's features and perhaps more, if there is one. */
function asLegacy(protocol: Protocol): Protocol | undefined {
  const versions = [...supportedFeatures(protocol)].map(
    (name) => KNOWN_FEATURES.get(name)?.legacyWriter ?? WRITER_WITH_LISTS,
  );
  const minWriterVersion = Math.max(1, ...versions);
  if (minWriterVersion >= WRITER_WITH_LISTS || protocol.minReaderVersion >= READER_WITH_LISTS)
    return undefined;
  return { minReaderVersion: protocol.minReaderVersion, minWriterVersion };
}

function atLeast(protocol: Protocol, reader: number, writer: number): Protocol {
  if (protocol.minReaderVersion >= reader && protocol.minWriterVersion >= writer) return protocol;
  const minReaderVersion = Math.max(protocol.minReaderVersion, reader);
  // Reader 2 is column mapping, which writers need version 5 for.
  const neededByReader = [1, 1, 5][minReaderVersion] ?? WRITER_WITH_LISTS;
  const minWriterVersion = Math.max(protocol.minWriterVersion, writer, neededByReader);
  if (minWriterVersion < WRITER_WITH_LISTS) return { minReaderVersion, minWriterVersion };
  const writerFeatures = [
    ...new Set([...supportedFeatures(protocol), ...(minReaderVersion === 2 ? ["columnMapping"] : [])]),
  ];
  if (minReaderVersion < READER_WITH_LISTS) return { minReaderVersion, minWriterVersion, writerFeatures };
  const readerFeatures = writerFeatures.filter((name) => KNOWN_FEATURES.get(name)?.reader);
  return { minReaderVersion, minWriterVersion, readerFeatures, writerFeatures };
}

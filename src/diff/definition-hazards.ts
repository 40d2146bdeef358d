import { formatDuration, WEEK } from "../core/duration.js";
import { listSome } from "../core/text.js";
import { isFeatureEnabled } from "../delta/features.js";
import { tableProperties } from "../delta/properties.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { HazardCode } from "../manifest/hazard-codes.js";
import type { TableManifest } from "../manifest/model.js";
import { formatColumnPath } from "../sql/column-path.js";
import { type ColumnPairs, isRenamed, retypings } from "./column-pairs.js";
import { likelySuccessor, suggestRename } from "./match-columns.js";
import { describeUpgrade } from "./protocol-upgrade.js";

export interface Risk {
  readonly code: HazardCode;
  readonly message: string;
}

export interface Transition {
  readonly manifest: TableManifest;
  readonly before: TableDefinition | undefined;
  readonly after: TableDefinition;
  readonly pairs: ColumnPairs;
  readonly rewrites: boolean;
  /** The dropped features that take the table's history with them. */
  readonly truncatesFor: readonly string[];
}

/** Every hazard but `rewrites-data`, whose message needs the table's files. */
export function definitionRisks(transition: Transition): Risk[] {
  const { before, after, pairs, truncatesFor } = transition;
  const messages: [HazardCode, string | undefined][] = [
    ...dropMessages(pairs).map((message): [HazardCode, string] => ["drops-column", message]),
    ["upgrades-protocol", before && describeUpgrade(before.protocol, after.protocol)],
    ["breaks-streaming", before && streamingMessage(transition)],
    ["breaks-streaming", before && feedMessage(before, after)],
    ["shortens-retention", retentionMessage(transition)],
    [
      "truncates-history",
      truncatesFor.length > 0
        ? `Dropping ${truncatesFor.join(", ")} removes the table's history: no earlier version can be read or restored again, and a stream or incremental job that has not read them yet cannot catch up.`
        : undefined,
    ],
  ];
  return messages.flatMap(([code, message]) => (message ? [{ code, message }] : []));
}

function dropMessages({ dropped, added }: ColumnPairs): string[] {
  const parentOf = (path: readonly string[]): string => formatColumnPath(path.slice(0, -1));
  return dropped.map(({ field, path }) => {
    const siblings = added
      .filter((column) => parentOf(column.path) === parentOf(path))
      .map((column) => column.field);
    return `Column ${formatColumnPath(path)} is dropped, with its values.${suggestRename(field, likelySuccessor(field, siblings))}`;
  });
}

function streamingMessage({ pairs, rewrites }: Transition): string | undefined {
  const changed = [
    ...pairs.dropped,
    ...pairs.kept.filter((pair) => isRenamed(pair) || retypings(pair).length > 0).map(({ was }) => was),
  ].map(({ path }) => formatColumnPath(path));
  if (changed.length === 0 && !rewrites) return undefined;
  const cause = rewrites
    ? "its data files are replaced"
    : `${listSome(changed)} ${changed.length === 1 ? "is" : "are"} renamed, dropped or retyped`;
  return `Streams and change feeds that read the table stop at this version, as ${cause}.`;
}

function feedMessage(before: TableDefinition, after: TableDefinition): string | undefined {
  if (!isFeatureEnabled(before, "changeDataFeed") || isFeatureEnabled(after, "changeDataFeed"))
    return undefined;
  return "The change data feed is turned off, so whatever reads the table's changes stops at this version.";
}

function retentionMessage({ manifest, before, after }: Transition): string | undefined {
  if (before && !differsInRetention(before, after)) return undefined;
  const old = before && tableProperties(before.metadata);
  const next = tableProperties(after.metadata);
  const spans = [
    { what: "deleted files", from: old?.deletedFileRetention ?? WEEK, to: next.deletedFileRetention },
    { what: "the log", from: old?.logRetention ?? WEEK, to: next.logRetention },
  ].filter(({ from, to }) => to < from);
  if (spans.length === 0) return undefined;
  const kept = spans.map(
    ({ what, from, to }) =>
      `${what} for ${formatDuration(to)}${old ? ` instead of ${formatDuration(from)}` : ""}`,
  );
  const advice = old ? "" : `, less than the usual ${formatDuration(WEEK)}`;
  // A table that sets neither keeps its log longer than its files, so more time travel can mean less log.
  const isLogAlone = old && next.deletedFileRetention >= old.deletedFileRetention;
  const cause =
    isLogAlone && manifest.retention.timeTravel !== undefined
      ? " retention.timeTravel sets how long both deleted files and the log are kept; to leave the log as it is, set the property delta.deletedFileRetentionDuration instead."
      : "";
  return `The table keeps ${kept.join(" and ")}${advice}. Time travel, and readers or writers that run longer, can lose what is older.${cause}`;
}

/** Compared as text, so that a value which cannot be read matters only to a plan that changes it. */
function differsInRetention(before: TableDefinition, after: TableDefinition): boolean {
  const retention = ({ metadata }: TableDefinition): string =>
    JSON.stringify(
      Object.entries(metadata.configuration).filter(([key]) =>
        /^delta\.(log|deletedFile)RetentionDuration$/i.test(key),
      ),
    );
  return retention(before) !== retention(after);
}

// Version checksums (`.crc` files): a summary of the table beside each commit. They reveal a commit that has lost
// whole lines.
import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import { formatNumber, plural } from "../../core/text.js";
import { readIfPresent, type Store } from "../../storage/store.js";
import { sameProtocol } from "../features.js";
import { isJsonObject, parseJson } from "../json.js";
import { tableProperties } from "../properties.js";
import type { FileTotals, Snapshot } from "../table-state.js";
import { decodeAction } from "./decode-action.js";
import { encodeJsonActions } from "./json-actions.js";
import { type LogFile, logFileLocation } from "./log-files.js";
import { DefinitionReplay } from "./replay.js";

/** Past this many, a list is left out of a checksum, as the protocol allows. */
const MAX_LISTED = 500;

export interface Checksum {
  readonly file: LogFile;
  readonly totals: FileTotals;
  /** As much of the definition as the checksum states. */
  readonly definition: DefinitionReplay;
}

export class ChecksumMismatchError extends DeltaformError {
  constructor({ file }: Checksum, difference: string) {
    super(
      "checksum-mismatch",
      `The log up to version ${file.version} contradicts its checksum ${file.location}: ${difference}.`,
      {
        fix: "A log file was cut short or edited: restore it from a backup. If you are sure that the log is right, delete the checksum.",
      },
    );
  }
}

/** Checksums are optional, so one that is itself damaged counts as absent. */
export async function readChecksum(store: Store, file: LogFile): Promise<Checksum | undefined> {
  const bytes = await readIfPresent(store, file.location);
  try {
    const json = parseJson(new TextDecoder().decode(bytes));
    if (!isJsonObject(json)) return undefined;
    const { numFiles, tableSizeBytes } = json;
    if (typeof numFiles !== "number" || typeof tableSizeBytes !== "number") return undefined;
    const definition = new DefinitionReplay();
    const stated = {
      protocol: json.protocol,
      metaData: json.metadata,
      txn: json.setTransactions,
      domainMetadata: json.domainMetadata,
    };
    for (const [kind, values] of Object.entries(stated)) {
      for (const value of [values].flat()) {
        const action = decodeAction(kind, value);
        if (action) definition.apply(action);
      }
    }
    return { file, totals: { numFiles, tableSizeBytes }, definition };
  } catch {
    return undefined;
  }
}

export function verifyDefinition(checksum: Checksum, actual: DefinitionReplay): void {
  const difference = findDifference(checksum.definition, actual);
  if (difference) throw new ChecksumMismatchError(checksum, `they differ on ${difference}`);
}

function findDifference(stated: DefinitionReplay, actual: DefinitionReplay): string | undefined {
  const { protocol, metadata } = actual;
  // A version that lacks these gets a more specific error when its snapshot is built.
  if (!protocol || !metadata) return undefined;
  if (stated.protocol && !sameProtocol(stated.protocol, protocol)) return "the protocol";
  for (const part of ["id", "schemaString", "partitionColumns", "configuration"] as const) {
    if (stated.metadata && stableHash(stated.metadata[part]) !== stableHash(metadata[part])) {
      return `the metadata's ${part}`;
    }
  }
  for (const { domain, configuration } of stated.domains.values()) {
    if (actual.domains.get(domain)?.configuration !== configuration) return `the domain ${domain}`;
  }
  for (const { appId, version } of stated.transactions.values()) {
    const found = actual.transactions.get(appId);
    const isWrong = found
      ? found.version !== version
      : tableProperties(metadata).transactionRetention === undefined;
    if (isWrong) return `the transaction ${appId}`;
  }
  return undefined;
}

export function verifyTotals(checksum: Checksum, actual: FileTotals): void {
  const { totals } = checksum;
  if (totals.numFiles === actual.numFiles && totals.tableSizeBytes === actual.tableSizeBytes) return;
  const describe = ({ numFiles, tableSizeBytes }: FileTotals): string =>
    `${plural(numFiles, "file")} of ${formatNumber(tableSizeBytes)} bytes`;
  throw new ChecksumMismatchError(checksum, `it gives ${describe(actual)}, not ${describe(totals)}`);
}

export async function writeChecksum(
  store: Store,
  snapshot: Snapshot,
  facts: FileTotals & { readonly txnId: string; readonly inCommitTimestampOpt: number | undefined },
): Promise<void> {
  const { location, version, protocol, metadata, transactions, domains } = snapshot;
  const checksum = {
    ...facts,
    numMetadata: 1,
    numProtocol: 1,
    ...(transactions.size <= MAX_LISTED && { setTransactions: [...transactions.values()] }),
    ...(domains.size <= MAX_LISTED && { domainMetadata: [...domains.values()] }),
    metadata,
    protocol,
  };
  await store.putIfAbsent(logFileLocation(location, version, "crc"), encodeJsonActions([checksum]));
}

// Log replay: among the actions on one file, transaction id or domain, the newest wins.
import { pathBelow } from "../../storage/location.js";
import type { AddFile, DomainMetadata, Metadata, Protocol, RemoveFile, SetTransaction } from "../actions.js";
import { fileLocation } from "../files/paths.js";
import type { FileTotals, Snapshot } from "../table-state.js";
import type { LogAction } from "./decode-action.js";

export class DefinitionReplay {
  protocol: Protocol | undefined;
  metadata: Metadata | undefined;
  readonly transactions: Map<string, SetTransaction>;
  readonly domains: Map<string, DomainMetadata>;

  constructor(start?: Snapshot) {
    this.protocol = start?.protocol;
    this.metadata = start?.metadata;
    this.transactions = new Map(start?.transactions);
    this.domains = new Map(start?.domains);
  }

  apply(action: LogAction): void {
    if ("protocol" in action) this.protocol = action.protocol;
    else if ("metaData" in action) this.metadata = action.metaData;
    else if ("txn" in action) this.transactions.set(action.txn.appId, action.txn);
    else if ("domainMetadata" in action) {
      const domain = action.domainMetadata;
      if (domain.removed) this.domains.delete(domain.domain);
      else this.domains.set(domain.domain, domain);
    }
  }
}

export class FileReplay {
  readonly live: Map<string, AddFile> = new Map();
  readonly removed: Map<string, RemoveFile> = new Map();
  readonly #location: string;

  constructor(location: string) {
    this.#location = location;
  }

  apply(action: LogAction): void {
    if ("add" in action) {
      const key = fileKey(this.#location, action.add);
      this.removed.delete(key);
      this.live.set(key, action.add);
    } else if ("remove" in action) {
      const key = fileKey(this.#location, action.remove);
      this.live.delete(key);
      this.removed.set(key, action.remove);
    }
  }

  /** Those of an earlier version's files or tombstones that no action here has superseded. */
  untouched<File extends AddFile | RemoveFile>(files: readonly File[]): File[] {
    return files.filter((file) => {
      const key = fileKey(this.#location, file);
      return !this.live.has(key) && !this.removed.has(key);
    });
  }

  /** A data file that is live under two deletion vectors, so that its rows would be read twice. */
  findDuplicate(): AddFile | undefined {
    const withVectors = new Set<string>();
    for (const file of this.live.values()) {
      if (!file.deletionVector) continue;
      const path = pathKey(this.#location, file.path);
      if (withVectors.has(path) || this.live.has(path)) return file;
      withVectors.add(path);
    }
    return undefined;
  }
}

const NEEDS_RESOLVING = /[%:]|^[/.]|\/[/.]/;

/** Equal for every way that the log can spell one data file: encoded or not, relative or absolute. */
export function pathKey(location: string, path: string): string {
  if (!NEEDS_RESOLVING.test(path)) return path;
  const resolved = fileLocation(location, path);
  return pathBelow(location, resolved) ?? resolved;
}

/** A logical file is a data file together with its deletion vector. */
export function fileKey(location: string, file: AddFile | RemoveFile): string {
  const path = pathKey(location, file.path);
  const vector = file.deletionVector;
  return vector ? `${path}\0${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ""}` : path;
}

/**
 * The file, transaction id or domain that an action changes. Readers may apply the actions of one log file in any
 * order, so no two of them may have the same key.
 */
export function reconciliationKey(location: string, action: LogAction): string | undefined {
  if ("add" in action) return `file ${fileKey(location, action.add)}`;
  if ("remove" in action) return `file ${fileKey(location, action.remove)}`;
  if ("txn" in action) return `transaction ${action.txn.appId}`;
  if ("domainMetadata" in action) return `domain ${action.domainMetadata.domain}`;
  if ("protocol" in action) return "the protocol";
  return "metaData" in action ? "the metadata" : undefined;
}

export function totalsOf(files: Iterable<AddFile>): FileTotals {
  let numFiles = 0;
  let tableSizeBytes = 0;
  for (const file of files) {
    numFiles++;
    tableSizeBytes += file.size;
  }
  return { numFiles, tableSizeBytes };
}

// Validates actions read from JSON or Parquet, and gives both the same shape. Unknown fields are dropped.
import type {
  Action,
  AddFile,
  ChangeFile,
  DeletionVectorDescriptor,
  DomainMetadata,
  Metadata,
  PartitionValues,
  Protocol,
  RemoveFile,
  SetTransaction,
} from "../actions.js";
import { isJsonObject, type JsonObject } from "../json.js";

/** What a log file may hold: a v2 checkpoint also points to the files that list its data files. */
export type LogAction =
  Action | { readonly sidecar: { readonly path: string; readonly sizeInBytes: number } };

type Draft<T> = { -readonly [Key in keyof T]: T[Key] };

const NO_VALUES: PartitionValues = Object.freeze({});

/** Undefined for a kind of action that readers are to ignore. Throws a plain Error that names a bad field. */
export function decodeAction(kind: string, value: unknown): LogAction | undefined {
  if (value === null || value === undefined) return undefined;
  switch (kind) {
    case "add":
      return { add: decodeAdd(object(value, kind)) };
    case "remove":
      return { remove: decodeRemove(object(value, kind)) };
    case "cdc":
      return { cdc: decodeChangeFile(object(value, kind)) };
    case "protocol":
      return { protocol: decodeProtocol(object(value, kind)) };
    case "metaData":
      return { metaData: decodeMetadata(object(value, kind)) };
    case "txn":
      return { txn: decodeTransaction(object(value, kind)) };
    case "domainMetadata":
      return { domainMetadata: decodeDomain(object(value, kind)) };
    case "commitInfo":
      return isJsonObject(value) ? { commitInfo: value } : undefined;
    case "sidecar": {
      const { path, sizeInBytes } = object(value, kind);
      return {
        sidecar: { path: text(path, "sidecar.path"), sizeInBytes: count(sizeInBytes, "sidecar.sizeInBytes") },
      };
    }
    default:
      return undefined;
  }
}

function decodeAdd(raw: JsonObject): AddFile {
  const add: Draft<AddFile> = {
    path: filePath(raw.path),
    partitionValues: nullableTexts(raw.partitionValues, "partitionValues"),
    size: count(raw.size, "size"),
    modificationTime: time(raw.modificationTime) ?? 0,
    dataChange: raw.dataChange !== false,
  };
  copyFileDetails(raw, add);
  if (isSet(raw.clusteringProvider))
    add.clusteringProvider = text(raw.clusteringProvider, "clusteringProvider");
  return add;
}

function decodeRemove(raw: JsonObject): RemoveFile {
  const remove: Draft<RemoveFile> = { path: filePath(raw.path), dataChange: raw.dataChange !== false };
  if (isSet(raw.deletionTimestamp)) remove.deletionTimestamp = time(raw.deletionTimestamp);
  if (isSet(raw.extendedFileMetadata)) remove.extendedFileMetadata = raw.extendedFileMetadata === true;
  if (isSet(raw.partitionValues))
    remove.partitionValues = nullableTexts(raw.partitionValues, "partitionValues");
  if (isSet(raw.size)) remove.size = count(raw.size, "size");
  copyFileDetails(raw, remove);
  return remove;
}

function copyFileDetails(raw: JsonObject, file: Draft<AddFile | RemoveFile>): void {
  if (typeof raw.stats === "string" && raw.stats !== "") file.stats = raw.stats;
  if (isSet(raw.tags)) file.tags = nullableTexts(raw.tags, "tags");
  if (isSet(raw.deletionVector))
    file.deletionVector = decodeVector(object(raw.deletionVector, "deletionVector"));
  if (isSet(raw.baseRowId)) file.baseRowId = count(raw.baseRowId, "baseRowId");
  if (isSet(raw.defaultRowCommitVersion)) {
    file.defaultRowCommitVersion = count(raw.defaultRowCommitVersion, "defaultRowCommitVersion");
  }
}

function decodeVector(raw: JsonObject): DeletionVectorDescriptor {
  const { storageType } = raw;
  if (storageType !== "u" && storageType !== "p" && storageType !== "i")
    throw bad("deletionVector.storageType");
  return {
    storageType,
    pathOrInlineDv: text(raw.pathOrInlineDv, "deletionVector.pathOrInlineDv"),
    ...(isSet(raw.offset) && { offset: count(raw.offset, "deletionVector.offset") }),
    sizeInBytes: count(raw.sizeInBytes, "deletionVector.sizeInBytes"),
    cardinality: count(raw.cardinality, "deletionVector.cardinality"),
  };
}

function decodeChangeFile(raw: JsonObject): ChangeFile {
  const partitionValues = nullableTexts(raw.partitionValues, "partitionValues");
  return { path: filePath(raw.path), partitionValues, size: count(raw.size, "size"), dataChange: false };
}

function decodeProtocol(raw: JsonObject): Protocol {
  const minReaderVersion = count(raw.minReaderVersion, "minReaderVersion");
  const minWriterVersion = count(raw.minWriterVersion, "minWriterVersion");
  const readerFeatures = texts(raw.readerFeatures, "readerFeatures");
  const writerFeatures = texts(raw.writerFeatures, "writerFeatures");
  // Some writers leave empty lists on a legacy protocol; carried forward, they would break other readers.
  return {
    minReaderVersion,
    minWriterVersion,
    ...((minReaderVersion >= 3 || readerFeatures.length > 0) && { readerFeatures }),
    ...((minWriterVersion >= 7 || writerFeatures.length > 0) && { writerFeatures }),
  };
}

function decodeMetadata(raw: JsonObject): Metadata {
  const format = isSet(raw.format) ? object(raw.format, "metaData.format") : {};
  return {
    id: text(raw.id, "metaData.id"),
    ...(isSet(raw.name) && { name: text(raw.name, "metaData.name") }),
    ...(isSet(raw.description) && { description: text(raw.description, "metaData.description") }),
    format: {
      provider: text(format.provider ?? "parquet", "format.provider"),
      options: settings(format.options),
    },
    // Early writers created a table without a schema, and gave it one in a later commit.
    schemaString: text(raw.schemaString ?? "", "metaData.schemaString"),
    partitionColumns: texts(raw.partitionColumns, "metaData.partitionColumns"),
    configuration: settings(raw.configuration),
    ...(isSet(raw.createdTime) && { createdTime: time(raw.createdTime) }),
  };
}

function decodeTransaction(raw: JsonObject): SetTransaction {
  const { version } = raw;
  if (typeof version !== "bigint" && !Number.isSafeInteger(version)) throw bad("txn.version");
  return {
    appId: text(raw.appId, "txn.appId"),
    version: BigInt(version as number | bigint),
    ...(isSet(raw.lastUpdated) && { lastUpdated: time(raw.lastUpdated) }),
  };
}

function decodeDomain(raw: JsonObject): DomainMetadata {
  return {
    domain: text(raw.domain, "domainMetadata.domain"),
    configuration: text(raw.configuration ?? "", "domainMetadata.configuration"),
    removed: raw.removed === true,
  };
}

function isSet(value: unknown): boolean {
  return value !== null && value !== undefined;
}

function object(value: unknown, name: string): JsonObject {
  if (!isJsonObject(value)) throw bad(name);
  return value;
}

function text(value: unknown, name: string): string {
  if (typeof value !== "string") throw bad(name);
  return value;
}

function filePath(value: unknown): string {
  return text(value || undefined, "path");
}

function texts(value: unknown, name: string): string[] {
  if (!isSet(value)) return [];
  if (!Array.isArray(value)) throw bad(name);
  return value.map((item) => text(item, name));
}

function count(value: unknown, name: string): number {
  const number = typeof value === "bigint" ? Number(value) : value;
  if (typeof number !== "number" || !Number.isSafeInteger(number) || number < 0) throw bad(name);
  return number;
}

function time(value: unknown): number | undefined {
  if (!isSet(value)) return undefined;
  if (typeof value !== "bigint" && !Number.isInteger(value)) throw bad("time");
  return Number(value);
}

function nullableTexts(value: unknown, name: string): PartitionValues {
  if (!isSet(value)) return NO_VALUES;
  const map = object(value, name) as Record<string, unknown>;
  let isEmpty = true;
  for (const key in map) {
    isEmpty = false;
    const item = map[key];
    if (typeof item === "string" || item === null) continue;
    // Spark reads these as their text too. A number that lost digits on the way is refused.
    if (typeof item !== "boolean" && !Number.isSafeInteger(item)) throw bad(name);
    map[key] = String(item);
  }
  return isEmpty ? NO_VALUES : (map as PartitionValues);
}

function settings(value: unknown): Record<string, string> {
  const entries = Object.entries(nullableTexts(value, "map of settings"));
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => entry[1] !== null));
}

function bad(name: string): Error {
  return new Error(`an action has no valid ${name}`);
}

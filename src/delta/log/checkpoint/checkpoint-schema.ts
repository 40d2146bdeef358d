// The Parquet schema of the checkpoints that deltaform writes.
import type { SchemaElement } from "hyparquet-writer";

/** A column and all below it, flattened depth first as Parquet lists them. */
export type Column = readonly SchemaElement[];

export function leaf(name: string, element: Omit<SchemaElement, "name">): Column {
  return [{ name, repetition_type: "OPTIONAL", ...element }];
}

export function struct(
  name: string,
  fields: readonly Column[],
  element: Partial<SchemaElement> = {},
): Column {
  return [{ name, repetition_type: "OPTIONAL", num_children: fields.length, ...element }, ...fields.flat()];
}

export function text(name: string, element: Partial<SchemaElement> = {}): Column {
  return leaf(name, {
    type: "BYTE_ARRAY",
    converted_type: "UTF8",
    logical_type: { type: "STRING" },
    ...element,
  });
}

export const long = (name: string): Column => leaf(name, { type: "INT64" });
export const flag = (name: string): Column => leaf(name, { type: "BOOLEAN" });
const integer = (name: string): Column => leaf(name, { type: "INT32" });

function textList(name: string): Column {
  const items = struct("list", [text("element")], { repetition_type: "REPEATED" });
  return struct(name, [items], { converted_type: "LIST", logical_type: { type: "LIST" } });
}

function textMap(name: string): Column {
  const key = text("key", { repetition_type: "REQUIRED" });
  const entries = struct("key_value", [key, text("value")], { repetition_type: "REPEATED" });
  return struct(name, [entries], { converted_type: "MAP", logical_type: { type: "MAP" } });
}

const FILE_FIELDS: readonly Column[] = [
  text("path"),
  textMap("partitionValues"),
  long("size"),
  flag("dataChange"),
  struct("deletionVector", [
    text("storageType"),
    text("pathOrInlineDv"),
    integer("offset"),
    integer("sizeInBytes"),
    long("cardinality"),
  ]),
  long("baseRowId"),
  long("defaultRowCommitVersion"),
];

/** `statistics` are those of `stats`, `stats_parsed` and `partitionValues_parsed` that the table wants. */
export function fileColumns(statistics: readonly Column[]): Column[] {
  return [
    struct("add", [
      ...FILE_FIELDS,
      long("modificationTime"),
      textMap("tags"),
      text("clusteringProvider"),
      ...statistics,
    ]),
    struct("remove", [...FILE_FIELDS, long("deletionTimestamp"), flag("extendedFileMetadata")]),
  ];
}

export const DEFINITION_COLUMNS: readonly Column[] = [
  struct("txn", [text("appId"), long("version"), long("lastUpdated")]),
  struct("metaData", [
    text("id"),
    text("name"),
    text("description"),
    struct("format", [text("provider"), textMap("options")]),
    text("schemaString"),
    textList("partitionColumns"),
    textMap("configuration"),
    long("createdTime"),
  ]),
  struct("protocol", [
    integer("minReaderVersion"),
    integer("minWriterVersion"),
    textList("readerFeatures"),
    textList("writerFeatures"),
  ]),
  struct("domainMetadata", [text("domain"), text("configuration"), flag("removed")]),
];

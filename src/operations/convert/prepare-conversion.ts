// Works out the first version of a table from the footers of a folder's Parquet files. It writes nothing.
import { pMapIterable } from "p-map";
import { DeltaformError } from "../../core/errors.js";
import type { AddFile } from "../../delta/actions.js";
import { needsColumnMapping } from "../../delta/column-mapping.js";
import { assertRowsWritable, protocolWith, requiredFeatures } from "../../delta/features.js";
import { encodePath } from "../../delta/files/paths.js";
import { walkFields } from "../../delta/schema-walk.js";
import type { TableDefinition } from "../../delta/table-state.js";
import { type Field, formatType, type StructType, sameName } from "../../delta/types.js";
import type { Store } from "../../storage/store.js";
import type { TableIdentity } from "../clone/clone-definition.js";
import { blankDefinition, withColumnMapping, withSchema } from "../definition/edit-definition.js";
import { footerStatistics } from "./footer-statistics.js";
import { type FolderFile, partitionNames, partitionValuesOf } from "./parquet-folder.js";
import { mergeFileSchemas, schemaOfFile } from "./parquet-schema.js";
import { readFooter } from "./read-footer.js";

export type PartitionColumn = Pick<Field, "name" | "type">;

export interface ConversionOptions {
  /** The columns that the folders name, with their types. */
  readonly partitionSchema?: readonly PartitionColumn[];
  readonly identity?: TableIdentity;
  readonly signal?: AbortSignal;
}

/** The first version of a table over a folder's files. Nothing is written yet. */
export interface Conversion {
  readonly location: string;
  readonly definition: TableDefinition;
  readonly files: readonly AddFile[];
}

const FOOTERS_AT_ONCE = 16;

const NOT_FOR_PARTITIONS = ["struct", "array", "map", "variant", "void", "binary"];

export async function prepareConversion(
  store: Store,
  location: string,
  found: readonly FolderFile[],
  options: ConversionOptions,
): Promise<Conversion> {
  const partitions = partitionFields(location, partitionNames(found), options.partitionSchema ?? []);
  const inFolders = new Set(partitions.map(({ name }) => name.toLowerCase()));
  const inspect = async (file: FolderFile): Promise<{ add: AddFile; path: string; own: StructType }> => {
    options.signal?.throwIfAborted();
    const { path, size, modifiedAt: modificationTime } = file;
    const partitionValues = partitionValuesOf(path, partitions);
    const footer = await readFooter(store, file, path);
    // Readers take a partition's value from the log, even where the file holds the column too.
    const children = footer.root.children.filter(({ element }) => !inFolders.has(element.name.toLowerCase()));
    const own = schemaOfFile({ ...footer.root, children }, path);
    const stats = footerStatistics(footer, inFolders);
    return {
      add: { path: encodePath(path), partitionValues, size, modificationTime, dataChange: true, stats },
      path,
      own,
    };
  };

  let stored: StructType = { kind: "struct", fields: [] };
  const files: AddFile[] = [];
  for await (const { add, path, own } of pMapIterable(found, inspect, { concurrency: FOOTERS_AT_ONCE })) {
    stored = mergeFileSchemas(stored, own, path);
    files.push(add);
  }
  if (stored.fields.length === 0) {
    throw new DeltaformError(
      "invalid-partitioning",
      `The files in ${location} have only partition columns.`,
      {
        fix: "Load the files into a new table with a job instead.",
      },
    );
  }
  return { location, files, definition: definitionOf(stored, partitions, options.identity) };
}

function partitionFields(
  location: string,
  names: readonly string[],
  given: readonly PartitionColumn[],
): Field[] {
  const untyped = names.filter((name) => !given.some((column) => sameName(column.name, name)));
  if (untyped.length > 0) {
    throw new DeltaformError(
      "partition-type-needed",
      `The folders in ${location} are partitioned by ${untyped.join(", ")}, and a folder's name does not tell its type.`,
      { fix: "Declare each of these columns with its type." },
    );
  }
  if (given.length > names.length) {
    const actual = names.length > 0 ? `partitioned by ${names.join(", ")}` : "not partitioned";
    throw new DeltaformError(
      "invalid-partitioning",
      `The folders in ${location} are ${actual}, but the partition columns given are ${given.map(({ name }) => name).join(", ")}.`,
      { fix: "Give just the columns that the folders name." },
    );
  }
  return given.map(({ name, type }) => {
    if (!NOT_FOR_PARTITIONS.includes(type.kind)) return { name, type, nullable: true, metadata: {} };
    throw new DeltaformError(
      "invalid-partitioning",
      `The partition column ${name} cannot be ${formatType(type)}.`,
      {
        fix: "Give it a type such as string, date or integer.",
      },
    );
  });
}

function definitionOf(
  stored: StructType,
  partitions: readonly Field[],
  identity?: TableIdentity,
): TableDefinition {
  const plain = withSchema(blankDefinition(), { kind: "struct", fields: [...stored.fields, ...partitions] });
  const needsMapping = [...walkFields(plain.schema)].some(({ field }) => needsColumnMapping(field.name));
  const mapped = needsMapping ? withColumnMapping(plain) : plain;
  const { id, createdTime } = identity ?? mapped.metadata;
  const definition = {
    ...mapped,
    protocol: protocolWith(undefined, requiredFeatures(mapped)),
    metadata: { ...mapped.metadata, id, createdTime, partitionColumns: partitions.map(({ name }) => name) },
  };
  assertRowsWritable(definition);
  return definition;
}

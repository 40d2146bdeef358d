import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { VERSION } from "../../../core/version.js";
import type { Action, AddFile, RemoveFile } from "../../actions.js";
import type { JsonObject } from "../../json.js";
import { tableProperties } from "../../properties.js";
import type { TableDefinition } from "../../table-state.js";
import { type Column, DEFINITION_COLUMNS, fileColumns, struct, text } from "./checkpoint-schema.js";
import { hashBytes, sealEntries, sealFooter } from "./seal.js";
import { type ParsedColumns, parsedColumns } from "./write-struct-stats.js";

/** A row group is in memory whole, both here and in readers; wide tables have long statistics. */
const MAX_GROUP_ROWS = 50_000;
const MAX_GROUP_STATS_LENGTH = 16 * 1024 * 1024;

/** A classic checkpoint or, given no definition actions, a sidecar. */
export function encodeParquetActions(
  table: TableDefinition,
  fileActions: readonly Action[],
  definitionActions: readonly Action[],
): Uint8Array {
  const { asJson, asStruct } = statsFormats(table);
  const files = fileActions.flatMap((action) => ("add" in action ? action.add : []));
  const parsed = asStruct ? parsedColumns(table, files) : undefined;
  // Spark reads `stats_parsed` only from a checkpoint that has no `stats` column at all.
  const statistics = [...(asJson || !parsed ? [text("stats")] : []), ...(parsed?.columns ?? [])];
  const columns = [...fileColumns(statistics), ...(definitionActions.length > 0 ? DEFINITION_COLUMNS : [])];

  const writer = new ByteWriter();
  const schema = [...struct("checkpoint", columns, { repetition_type: undefined })];
  const parquet = new ParquetWriter({ writer, schema, createdBy: `deltaform version ${VERSION}` });
  const hashes: string[] = [];
  // The definition gets the last row group to itself, so that opening the table reads it together with the footer.
  for (const actions of [...inRowGroups(fileActions), ...inRowGroups(definitionActions)]) {
    const rows = actions.map((action) => toRow(action, asJson, parsed));
    const start = writer.offset;
    parquet.write({
      rowGroupSize: rows.length,
      columnData: columns.map((column) => {
        const name = nameOf(column);
        // Null counts let a reader skip the row groups that hold no definition.
        const isDefinition = DEFINITION_COLUMNS.includes(column);
        return { name, data: rows.map((row) => row[name]), statistics: isDefinition, offsetIndex: false };
      }),
    });
    hashes.push(hashBytes(new Uint8Array(writer.buffer, start, writer.offset - start)));
  }
  parquet.kvMetadata = sealEntries(hashes);
  parquet.finish();
  const bytes = Buffer.from(writer.buffer, 0, writer.offset);
  sealFooter(bytes);
  return bytes;
}

function statsFormats({ metadata }: TableDefinition): { asJson: boolean; asStruct: boolean } {
  const properties = tableProperties(metadata);
  const asJson = properties.isOn("delta.checkpoint.writeStatsAsJson");
  const structKey = "delta.checkpoint.writeStatsAsStruct";
  // A user who only turns off JSON statistics relies on Spark's default, which is to write the struct.
  return { asJson, asStruct: properties.has(structKey) ? properties.isOn(structKey) : !asJson };
}

function nameOf(column: Column): string {
  return column[0]?.name ?? "";
}

function* inRowGroups(actions: readonly Action[]): Iterable<readonly Action[]> {
  let start = 0;
  let statsLength = 0;
  for (const [index, action] of actions.entries()) {
    statsLength += "add" in action ? (action.add.stats?.length ?? 0) : 0;
    const end = index + 1;
    if (end === actions.length || end - start >= MAX_GROUP_ROWS || statsLength >= MAX_GROUP_STATS_LENGTH) {
      yield actions.slice(start, end);
      [start, statsLength] = [end, 0];
    }
  }
}

function toRow(action: Action, statsAsJson: boolean, parsed: ParsedColumns | undefined): JsonObject {
  if ("add" in action) {
    const { add } = action;
    const row = fileRow(add);
    row.modificationTime = toLong(add.modificationTime);
    row.tags = add.tags;
    row.clusteringProvider = add.clusteringProvider;
    // A file with a deletion vector must keep its row count, whatever the table's properties say.
    row.stats = statsAsJson || add.deletionVector ? add.stats : undefined;
    return { add: parsed ? Object.assign(row, parsed.valuesOf(add)) : row };
  }
  if ("remove" in action) {
    const { deletionTimestamp, extendedFileMetadata } = action.remove;
    return {
      remove: {
        ...fileRow(action.remove),
        deletionTimestamp: toLong(deletionTimestamp),
        extendedFileMetadata,
      },
    };
  }
  if ("txn" in action) return { txn: { ...action.txn, lastUpdated: toLong(action.txn.lastUpdated) } };
  if ("metaData" in action)
    return { metaData: { ...action.metaData, createdTime: toLong(action.metaData.createdTime) } };
  return action;
}

function fileRow(file: AddFile | RemoveFile): Record<string, unknown> {
  const vector = file.deletionVector;
  return {
    path: file.path,
    partitionValues: file.partitionValues,
    size: toLong(file.size),
    dataChange: false,
    deletionVector: vector && { ...vector, cardinality: toLong(vector.cardinality) },
    baseRowId: toLong(file.baseRowId),
    defaultRowCommitVersion: toLong(file.defaultRowCommitVersion),
  };
}

function toLong(value: number | undefined): bigint | undefined {
  return value === undefined ? undefined : BigInt(Math.trunc(value));
}

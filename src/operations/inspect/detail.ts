import { columnComment, rawType } from "../../delta/column-rules.js";
import { supportedFeatures } from "../../delta/features.js";
import { totalLiveRows } from "../../delta/files/statistics.js";
import type { Snapshot } from "../../delta/table-state.js";
import { formatType } from "../../delta/types.js";
import type { Store } from "../../storage/store.js";
import { clusteringColumns } from "../definition/clustering.js";
import { tableHistory } from "./history.js";

/** The fields of Spark's DESCRIBE DETAIL, with the version, row count and columns. Times are ISO 8601. */
export interface TableDetail {
  readonly version: number;
  readonly format: "delta";
  readonly id: string;
  readonly name: string | null;
  readonly description: string | null;
  readonly location: string;
  readonly createdAt: string | null;
  readonly lastModified: string | null;
  readonly partitionColumns: readonly string[];
  readonly clusteringColumns: readonly string[];
  readonly numFiles: number;
  readonly sizeInBytes: number;
  /** Null when a file has no statistics. */
  readonly numRows: number | null;
  readonly properties: Readonly<Record<string, string>>;
  readonly minReaderVersion: number;
  readonly minWriterVersion: number;
  readonly tableFeatures: readonly string[];
  readonly columns: readonly ColumnDetail[];
}

export interface ColumnDetail {
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
  readonly comment: string | null;
}

export async function tableDetail(store: Store, table: Snapshot): Promise<TableDetail> {
  const { metadata, protocol } = table;
  const files = await table.files();
  const [latest] = await tableHistory(store, table, 1);
  return {
    version: table.version,
    format: "delta",
    id: metadata.id,
    name: metadata.name ?? null,
    description: metadata.description ?? null,
    location: table.location,
    createdAt: new Date(metadata.createdTime ?? Number.NaN).toJSON(),
    lastModified: latest?.timestamp ?? null,
    partitionColumns: metadata.partitionColumns,
    clusteringColumns: clusteringColumns(table).map((path) => path.join(".")),
    numFiles: files.length,
    sizeInBytes: files.reduce((sum, file) => sum + file.size, 0),
    numRows: totalLiveRows(files) ?? null,
    properties: metadata.configuration,
    minReaderVersion: protocol.minReaderVersion,
    minWriterVersion: protocol.minWriterVersion,
    tableFeatures: [...supportedFeatures(protocol)].sort(),
    columns: table.schema.fields.map((field) => ({
      name: field.name,
      type: rawType(field) ?? formatType(field.type),
      nullable: field.nullable,
      comment: columnComment(field) ?? null,
    })),
  };
}

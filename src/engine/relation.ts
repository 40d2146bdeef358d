import type { RecordBatch } from "apache-arrow";
import type { StructType } from "../delta/types.js";

/** The rows of a source, with their schema known. Valid only in the engine that opened it. */
export interface Relation {
  readonly schema: StructType;
  /**
   * True if the source's text has not been validated, and is parsed only as it is read. Reading then fails on any
   * unusual value, with an error that does not say where it is.
   */
  readonly isUnchecked?: boolean;
  count(): Promise<number>;
  /** Batches of rows, each row the JSON text of one object in the `jsonl` format of `read`. */
  jsonLines(options?: SelectOptions): AsyncIterable<readonly string[]>;
  /** Writes the rows to a local file. */
  writeParquet(path: string, options?: SelectOptions): Promise<void>;
  close(): Promise<void>;
}

/** Rows in this process and not on a cluster, so they can also be printed or returned to the caller. */
export interface LocalRelation extends Relation {
  /** At least one batch, each of at most `batchSize` rows. A variant comes as its JSON text. */
  arrowBatches(options?: SelectOptions, batchSize?: number): AsyncIterable<RecordBatch>;
  /** Batches of CSV records without line ends, the header first. */
  csvLines(options?: SelectOptions): AsyncIterable<readonly string[]>;
}

export interface SelectOptions {
  readonly columns?: readonly string[];
  readonly limit?: number;
  /** CSV only: puts an apostrophe before text that a spreadsheet would take for a formula. */
  readonly escapeFormulas?: boolean;
}

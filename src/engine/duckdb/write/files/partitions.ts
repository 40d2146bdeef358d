// From the partition columns of rows in DuckDB to `partitionValues`.
import type { PartitionValues } from "../../../../delta/actions.js";
import {
  formatPartitionValue,
  type PartitionColumn,
  partitionColumns,
  partitionValue,
} from "../../../../delta/files/partition-values.js";
import type { Target } from "../target.js";

export class Partitioning {
  readonly #columns: readonly PartitionColumn[];
  /** SQL that is equal for the rows of one partition, and whose text is the partition's value. */
  readonly keys: readonly string[];

  constructor(target: Target) {
    this.#columns = partitionColumns(target.table);
    this.keys = target.partitionIndexes.map((index) => {
      const column = target.columns.at(index);
      const { kind } = target.columns.field(index).type;
      if (kind === "binary") return `decode(${column})`;
      // As numbers, 0.0 and -0.0 would fall into one partition.
      return kind === "float" || kind === "double" ? `CAST(${column} AS VARCHAR)` : column;
    });
  }

  get physicalNames(): string[] {
    return this.#columns.map(({ key }) => key);
  }

  /** `texts` are the keys as DuckDB prints them. */
  valuesOf(texts: readonly (string | null | undefined)[]): PartitionValues {
    return Object.fromEntries(
      this.#columns.map(({ key, field }, position) => [
        key,
        formatPartitionValue(texts[position] ?? null, field.type),
      ]),
    );
  }

  /** Equal for two files of one partition, however their writers spelt its values. */
  identify(values: PartitionValues): string {
    return JSON.stringify(this.#columns.map((column) => partitionValue(values, column)?.toString() ?? null));
  }
}

// Each call returns a new builder and does no I/O, so a base is safe to share. Public, and promised for good.
import type { AbortOptions, ExpressionOptions } from "./options.js";
import type { OptimizeMetrics, WriteMetrics } from "./results.js";

/** Conditions and values are Spark SQL. Of the clauses of one kind, a row takes the first that it satisfies. */
export interface DeltaMergeBuilder {
  whenMatchedUpdate(clause: { condition?: string; set: Readonly<Record<string, string>> }): DeltaMergeBuilder;
  whenMatchedUpdateAll(condition?: string): DeltaMergeBuilder;
  whenMatchedDelete(condition?: string): DeltaMergeBuilder;
  whenNotMatchedInsert(clause: {
    condition?: string;
    values: Readonly<Record<string, string>>;
  }): DeltaMergeBuilder;
  whenNotMatchedInsertAll(condition?: string): DeltaMergeBuilder;
  whenNotMatchedBySourceUpdate(clause: {
    condition?: string;
    set: Readonly<Record<string, string>>;
  }): DeltaMergeBuilder;
  whenNotMatchedBySourceDelete(condition?: string): DeltaMergeBuilder;
  /** Adds to the table the source's columns that a clause assigns. */
  withSchemaEvolution(): DeltaMergeBuilder;
  execute(): Promise<WriteMetrics>;
}

/** For an identity column. Both are 1 by default. */
export interface IdentityGenerator {
  readonly start?: number | bigint;
  readonly step?: number | bigint;
}

export interface ColumnSettings {
  readonly nullable?: boolean;
  readonly comment?: string;
  /** A Spark SQL expression, for rows that give no value. */
  readonly default?: string;
  /** A Spark SQL expression over the other columns, or an identity. */
  readonly generatedAlwaysAs?: string | IdentityGenerator;
  readonly generatedByDefaultAs?: IdentityGenerator;
}

export interface ColumnDefinition extends ColumnSettings {
  readonly name: string;
  /** In Spark's spelling: `bigint`, `decimal(12,2)`, `array<struct<a:int>>`. */
  readonly type: string;
}

export interface TableBuilder<Built> {
  /** Without a location, the name must be one that the project declares. */
  tableName(name: string): TableBuilder<Built>;
  location(path: string): TableBuilder<Built>;
  comment(comment: string): TableBuilder<Built>;
  addColumn(name: string, type: string, settings?: ColumnSettings): TableBuilder<Built>;
  addColumns(columns: readonly ColumnDefinition[]): TableBuilder<Built>;
  partitionedBy(...columns: readonly (string | readonly string[])[]): TableBuilder<Built>;
  clusterBy(...columns: readonly (string | readonly string[])[]): TableBuilder<Built>;
  /** Also takes `delta.constraints.<name>`, `delta.feature.<name>` and `delta.minReaderVersion`, as Spark does. */
  property(key: string, value: string): TableBuilder<Built>;
  execute(options?: AbortOptions): Promise<Built>;
}

export interface OptimizeOptions extends ExpressionOptions {
  /** Bytes; by default the table's `delta.targetFileSize`, or 1 GiB. */
  readonly targetFileSize?: number;
}

export interface DeltaOptimizeBuilder {
  /** A condition on partition columns. Several must all hold. */
  where(partitionFilter: string): DeltaOptimizeBuilder;
  /** Joins small files and purges deleted rows. A clustered table is clustered. */
  executeCompaction(): Promise<OptimizeMetrics>;
  executeZOrderBy(...columns: readonly (string | readonly string[])[]): Promise<OptimizeMetrics>;
}

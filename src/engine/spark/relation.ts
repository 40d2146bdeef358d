// The Spark engine's `Relation`: a SELECT whose rows stay on the cluster until they are asked for.
import type { RecordBatch } from "apache-arrow";
import { type DataType, type Field, findField, quoteName, type StructType } from "../../delta/types.js";
import { mapLeaves, struct } from "../../sql/spark/values.js";
import { sparkString } from "../../sql/spark-text.js";
import type { Relation, SelectOptions } from "../relation.js";
import { translateSparkError } from "./errors.js";
import type { StepSession } from "./step-session.js";

/** Rows on the cluster. */
export interface Rows {
  readonly schema: StructType;
  /** Gives a SELECT of the schema's columns under their own names. The first call may compute the rows. */
  select(): Promise<string>;
}

const MOMENT = "yyyy-MM-dd'T'HH:mm:ss.SSSSSS";
const JSON_OPTIONS = `map(${["ignoreNullFields", "false", "timestampFormat", `${MOMENT}'Z'`, "timestampNTZFormat", MOMENT].map(sparkString).join(", ")})`;

export class SparkRelation implements Relation, Rows {
  readonly schema: StructType;
  readonly select: () => Promise<string>;

  constructor(
    private readonly step: StepSession,
    rows: Rows,
    readonly close: () => Promise<void>,
  ) {
    this.schema = rows.schema;
    this.select = rows.select;
  }

  async count(): Promise<number> {
    return this.step.count(await this.select());
  }

  async *jsonLines(options: SelectOptions = {}): AsyncIterable<readonly string[]> {
    for await (const batch of this.#batches(jsonRow(this.#fields(options)), options))
      yield [...(batch.getChildAt(0) ?? [])];
  }

  /** The rows pass through this process, so use it only for small side files and not for a table's contents. */
  async writeParquet(path: string, options: SelectOptions = {}): Promise<void> {
    const columns = this.#fields(options).map(({ name }) => quoteName(name));
    const embedded = await (await import("../duckdb/duckdb-engine.js")).openDuckDbEngine(this.step.options);
    try {
      const rows = await embedded.open({
        input: { kind: "arrow", batches: this.#batches(columns.join(", "), options) },
      });
      await rows.writeParquet(path);
    } finally {
      await embedded.close();
    }
  }

  #fields({ columns }: SelectOptions): readonly Field[] {
    return columns?.flatMap((name) => findField(this.schema, name) ?? []) ?? this.schema.fields;
  }

  async *#batches(list: string, { limit }: SelectOptions): AsyncIterable<RecordBatch> {
    const sql = `SELECT ${list} FROM (${await this.select()})${limit === undefined ? "" : ` LIMIT ${Math.floor(limit)}`}`;
    try {
      yield* (await this.step.open()).batches(sql);
    } catch (error) {
      throw translateSparkError(error);
    }
  }
}

export function rowsOf(relation: Relation): Rows {
  if (relation instanceof SparkRelation) return relation;
  throw new Error("The relation belongs to another engine.");
}

export function fixedRows(schema: StructType, sql: string): Rows {
  return { schema, select: async () => sql };
}

/** SQL for the JSON text of one row, as `jsonl` spells it. */
export function jsonRow(fields: readonly Field[], column: (name: string) => string = quoteName): string {
  const isDecimal = ({ kind }: DataType): boolean => kind === "decimal";
  const members = fields.map(({ name, type }) => ({
    name,
    sql: mapLeaves(column(name), type, isDecimal, (sql) => `CAST(${sql} AS STRING)`),
  }));
  return `to_json(${struct(members)}, ${JSON_OPTIONS})`;
}

/** A select list. SQL does not allow an empty one, so that gets a dummy column. */
export function selectList(columns: readonly { readonly name: string; readonly sql: string }[]): string {
  return (
    columns.map(({ name, sql }) => `${sql} AS ${quoteName(name)}`).join(", ") || "1 AS __deltaform_nothing"
  );
}

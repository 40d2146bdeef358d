// Tools for the queries that turn a source into the rows of a general MERGE.
import { isLosslessNumber, parse, stringify } from "lossless-json";
import { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import { type Field, findField, type StructType } from "../../delta/types.js";
import type { Dialect } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import type { Source } from "../../engine/source.js";

export type Inputs = Readonly<Record<string, Relation>>;

export type Row = Readonly<Record<string, unknown>>;

/** Opens and computes relations, and closes them all together. */
export class Staging {
  readonly #relations: Relation[] = [];

  constructor(readonly engine: Engine) {}

  keep(relation: Relation): Relation {
    this.#relations.push(relation);
    return relation;
  }

  async open(source: Source): Promise<Relation> {
    return this.keep(await this.engine.open(source));
  }

  async compute(inputs: Inputs, query: (dialect: Dialect) => string): Promise<Relation> {
    return this.keep(await this.engine.stage(inputs, query));
  }

  /**
   * As `compute`, for a query in which rows with different keys do not affect each other. `keys` gives the SQL of the
   * key, which is the same for all `inputs`. Every key may need all the rows of `others`.
   */
  async computeByKey(
    keys: readonly string[] | ((dialect: Dialect) => readonly string[]),
    inputs: Inputs,
    query: (dialect: Dialect) => string,
    others: Inputs = {},
  ): Promise<Relation> {
    const groups = (dialect: Dialect): Record<string, readonly string[]> =>
      Object.fromEntries(
        Object.keys(inputs).map((name) => [name, typeof keys === "function" ? keys(dialect) : keys]),
      );
    return this.keep(await this.engine.stage({ ...inputs, ...others }, query, groups));
  }

  /** The first row of a query, which should have an order if it can have several. */
  async first(inputs: Inputs, query: (dialect: Dialect) => string): Promise<Row | undefined> {
    const relation = await this.compute(inputs, (dialect) => `${query(dialect)} LIMIT 1`);
    for await (const [line] of relation.jsonLines()) if (line) return parse(line) as Row;
    return undefined;
  }

  async close(): Promise<void> {
    for (const relation of this.#relations.splice(0).reverse()) await relation.close();
  }
}

/** The column that the manifest key `role` names. */
export function columnFor(role: string, name: string, schema: StructType, owner: "source" | "table"): Field {
  const field = findField(schema, name);
  if (field) return field;
  throw new DeltaformError("unknown-column", `The ${owner} has no column ${name}, which ${role} names.`, {
    fix: didYouMean(
      name,
      schema.fields.map((candidate) => candidate.name),
    ),
  });
}

/** Aliases by position (`k0`, `k1`) cannot collide, and need no quoting. */
export function aliases(prefix: string, items: readonly unknown[]): string[] {
  return items.map((_, index) => `${prefix}${index}`);
}

/** A table's columns under positional aliases, ready to be compared. */
export function aliased(dialect: Dialect, prefix: string, fields: readonly Field[]): string[] {
  return fields.map(
    ({ name, type }, index) => `${dialect.comparable(dialect.name(name), type)} AS ${prefix}${index}`,
  );
}

/** A SELECT list, or any other list with commas. */
export function list(...parts: readonly (string | readonly string[])[]): string {
  return parts.flat().join(", ");
}

export function qualified(relation: string, columns: readonly string[]): string[] {
  return columns.map((column) => `${relation}.${column}`);
}

/** Whether two relations agree in all of `columns`, nulls included. */
export function allSame(left: string, right: string, columns: readonly string[]): string {
  const tests = columns.map((column) => `(${left}.${column} IS NOT DISTINCT FROM ${right}.${column})`);
  return `(${tests.join(" AND ") || "TRUE"})`;
}

/** Whether `left` sorts after `right`, column by column. Never null: a null on the right is the oldest. */
export function sortsAfter(left: readonly string[], right: readonly string[]): string {
  return left.reduceRight(
    (rest, column, index) =>
      `coalesce(${right[index]} IS NULL OR ${column} > ${right[index]} OR (${column} = ${right[index]} AND ${rest}), FALSE)`,
    "FALSE",
  );
}

/** "id = 1, shop = 'east'", from a row that holds the keys as `k0`, `k1`. */
export function describeKey(keys: readonly Field[], row: Row): string {
  return keys.map(({ name }, index) => `${name} = ${describeValue(row[`k${index}`])}`).join(", ");
}

export function describeValue(value: unknown): string {
  return typeof value === "string" ? `'${value}'` : (stringify(value) ?? "null");
}

export function numberIn(row: Row | undefined, column: string): number {
  const value = row?.[column];
  return isLosslessNumber(value) ? Number(value.value) : 0;
}

// The reading that one check does. It keeps every relation open until the check is done.
import { totalLiveRows } from "../../delta/files/statistics.js";
import { parseJson } from "../../delta/json.js";
import { quoteName } from "../../delta/types.js";
import type { Dialect } from "../../engine/dialect.js";
import type { RowReader } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import type { InlineRow, Source } from "../../engine/source.js";
import { liesInFiles, type TableRows } from "../../engine/table-change.js";
import { checkExpression } from "../../sql/check.js";
import type { KeyedRows } from "./overlapping-files.js";

/** What a check found wrong. */
export interface Failures {
  readonly count: number;
  sample(limit: number): Promise<InlineRow[]>;
}

export const NO_FAILURES: Failures = { count: 0, sample: async () => [] };

export class RowQueries {
  readonly #relations: Relation[] = [];

  constructor(private readonly reader: RowReader) {}

  async open(source: Source): Promise<Relation> {
    return this.#keep(await this.reader.open(source));
  }

  /** The rows that satisfy `where`, which may read any column. */
  async filter(rows: TableRows, columns: readonly string[], where?: string): Promise<Relation> {
    return liesInFiles(rows)
      ? this.open({ input: { kind: "table", table: rows }, where })
      : this.#keep(await rows.open(columns, where));
  }

  async count(parts: readonly TableRows[], where?: string): Promise<number> {
    let count = 0;
    for (const rows of parts) {
      const logged = liesInFiles(rows) ? totalLiveRows(await rows.files()) : undefined;
      const isKnown = logged === 0 || (logged !== undefined && where === undefined);
      count += isKnown ? logged : await (await this.filter(rows, [], where)).count();
    }
    return count;
  }

  /**
   * Runs a query over the keys of some rows. For each name in `sets` it can read a relation with the columns k0, k1
   * and so on, and no row with a null.
   */
  async stageKeys(
    sets: Readonly<Record<string, readonly KeyedRows[]>>,
    query: string,
    others: Readonly<Record<string, Relation>> = {},
  ): Promise<Relation> {
    const inputs = { ...others };
    const named: ((dialect: Dialect) => string)[] = [];
    for (const [name, parts] of Object.entries(sets)) {
      for (const [index, { rows, key }] of parts.entries()) {
        const columns = key.map(({ field }) => field.name);
        inputs[`${name}_${index}`] = liesInFiles(rows)
          ? await this.open({ input: { kind: "table", table: rows, columns } })
          : await this.filter(rows, columns);
      }
      const selects = (dialect: Dialect): string[] =>
        parts.map((part, index) => selectKeys(dialect, part, `${name}_${index}`));
      named.push((dialect) => `${name} AS (${selects(dialect).join(" UNION ALL ")})`);
    }
    return this.stage(inputs, (dialect) => `WITH ${named.map((cte) => cte(dialect)).join(", ")} ${query}`);
  }

  async stage(
    inputs: Readonly<Record<string, Relation>>,
    query: (dialect: Dialect) => string,
  ): Promise<Relation> {
    return this.#keep(await this.reader.stage(inputs, query));
  }

  async close(): Promise<void> {
    for (const relation of this.#relations.splice(0).reverse()) await relation.close();
  }

  #keep(relation: Relation): Relation {
    this.#relations.push(relation);
    return relation;
  }
}

export async function hasNoRows(rows: TableRows): Promise<boolean> {
  return liesInFiles(rows) && (await rows.files()).length === 0;
}

export async function firstRows(relation: Relation, limit: number): Promise<InlineRow[]> {
  const rows: InlineRow[] = [];
  for await (const lines of relation.jsonLines({ limit }))
    for (const line of lines) rows.push(parseJson(line) as InlineRow);
  return rows;
}

function selectKeys(dialect: Dialect, { key }: KeyedRows, input: string): string {
  const values = key.map(({ field, ignoresPadding }) => {
    if (!ignoresPadding) return dialect.name(field.name);
    const schema = { kind: "struct", fields: [{ ...field, metadata: {} }] } as const;
    return dialect.expression(
      checkExpression(`rtrim(${quoteName(field.name)})`, { relations: [{ schema }] }),
    );
  });
  const isWhole = key.map(({ field }) => `${dialect.name(field.name)} IS NOT NULL`).join(" AND ");
  return `SELECT ${values.map((sql, index) => `${sql} AS k${index}`).join(", ")} FROM ${input} WHERE ${isWhole}`;
}

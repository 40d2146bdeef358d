import type { DataType } from "../../../delta/types.js";
import { type CheckedExpression, checkExpression, checkPredicate } from "../../../sql/check.js";
import type { SqlParameters } from "../../../sql/parameters.js";
import { toDuckDb } from "../../../sql/translate.js";
import type { Columns } from "./target.js";

export interface TypedSql {
  readonly sql: string;
  readonly type: DataType;
}

interface ScopedColumns {
  readonly alias?: string;
  readonly columns: Columns;
}

/** Turns Spark SQL over some relations into DuckDB SQL over their `Columns`, and remembers what it used. */
export class Expressions {
  readonly #used = new Map<Columns, Set<number>>();

  constructor(
    private readonly relations: readonly ScopedColumns[],
    private readonly parameters: SqlParameters,
  ) {}

  predicate(text: string): CheckedExpression {
    return checkPredicate(text, this.#scope);
  }

  value(text: string): TypedSql {
    const checked = checkExpression(text, this.#scope);
    return { sql: this.sql(checked), type: checked.type };
  }

  sql(checked: CheckedExpression): string {
    const sql = toDuckDb(checked, (relation, name) => this.#columns(relation).named(name));
    for (const { relation, path } of checked.references) {
      const columns = this.#columns(relation);
      this.#used.set(
        columns,
        (this.#used.get(columns) ?? new Set<number>()).add(columns.indexOf(path[0] ?? "")),
      );
    }
    return `(${sql})`;
  }

  /** The positions of the columns that the SQL given out so far refers to. */
  used(columns: Columns): number[] {
    return [...(this.#used.get(columns) ?? [])];
  }

  get #scope(): Parameters<typeof checkExpression>[1] {
    const relations = this.relations.map(({ alias, columns }) => ({ alias, schema: columns.schema }));
    return { relations, parameters: this.parameters };
  }

  #columns(relation: number): Columns {
    return (this.relations[relation] as ScopedColumns).columns;
  }
}

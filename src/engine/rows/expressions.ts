import type { DataType } from "../../delta/types.js";
import { type CheckedExpression, checkExpression, checkPredicate } from "../../sql/check.js";
import type { Columns } from "./columns.js";
import type { RowTarget } from "./row-target.js";

export interface TypedSql {
  readonly sql: string;
  readonly type: DataType;
}

interface ScopedColumns {
  readonly alias?: string;
  readonly columns: Columns;
}

/** Turns Spark SQL over some relations into an engine's SQL over their `Columns`, and remembers what it used. */
export class Expressions {
  readonly #used = new Map<Columns, Set<number>>();

  constructor(
    private readonly target: RowTarget,
    private readonly relations: readonly ScopedColumns[],
  ) {}

  predicate(text: string): CheckedExpression {
    return checkPredicate(text, this.#scope);
  }

  value(text: string): TypedSql {
    const checked = checkExpression(text, this.#scope);
    return { sql: this.sql(checked), type: checked.type };
  }

  sql(checked: CheckedExpression): string {
    const sql = this.target.sql.expression(checked, (relation, name) => this.#columns(relation).named(name));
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
    return { relations, parameters: this.target.parameters };
  }

  #columns(relation: number): Columns {
    return (this.relations[relation] as ScopedColumns).columns;
  }
}

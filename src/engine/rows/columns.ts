import { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import type { Field, StructType } from "../../delta/types.js";
import type { CheckedExpression } from "../../sql/check.js";

/**
 * A schema's columns under the names that our SQL gives them. With a prefix those are positions, so that no name
 * of the user's can collide with a column that we add.
 */
export class Columns {
  readonly #indexes: ReadonlyMap<string, number>;

  constructor(
    readonly schema: StructType,
    private readonly naming: string | ((field: Field) => string),
  ) {
    this.#indexes = new Map(schema.fields.map((field, index) => [field.name.toLowerCase(), index]));
  }

  find(name: string): number | undefined {
    return this.#indexes.get(name.toLowerCase());
  }

  indexOf(name: string, owner: string = "table"): number {
    const index = this.find(name);
    if (index !== undefined) return index;
    const names = this.schema.fields.map((field) => field.name);
    throw new DeltaformError("unknown-column", `The ${owner} has no column ${name}.`, {
      fix: didYouMean(name, names),
    });
  }

  field(index: number): Field {
    const field = this.schema.fields[index];
    if (!field) throw new Error(`No column at position ${index}`);
    return field;
  }

  at(index: number): string {
    return typeof this.naming === "string" ? `${this.naming}${index}` : this.naming(this.field(index));
  }

  named(name: string): string {
    return this.at(this.indexOf(name));
  }

  get all(): string[] {
    return this.schema.fields.map((_, index) => this.at(index));
  }

  /** The positions of the columns that an expression reads from its first relation. */
  readBy({ references }: CheckedExpression): number[] {
    return references.filter(({ relation }) => relation === 0).map(({ path }) => this.indexOf(path[0] ?? ""));
  }
}

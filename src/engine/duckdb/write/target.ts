import { DeltaformError } from "../../../core/errors.js";
import { didYouMean } from "../../../core/suggest.js";
import { isFeatureEnabled } from "../../../delta/features.js";
import { tableProperties } from "../../../delta/properties.js";
import type { TableState } from "../../../delta/table-state.js";
import type { Field, StructType } from "../../../delta/types.js";
import { type CheckedExpression, checkPredicate } from "../../../sql/check.js";
import { duckName } from "../../../sql/duckdb-text.js";
import type { WriteSettings } from "../../operation.js";
import type { Session } from "../session.js";

/** The table being written, what its definition asks of a writer, and the scratch space of one operation. */
export class Target {
  /** The columns of a row as it will be written, and as it is in the table now. */
  readonly columns: Columns;
  readonly existing: Columns;
  /** Positions in the schema, in partitioning order. */
  readonly partitionIndexes: readonly number[];
  readonly changeFeed: boolean;
  readonly deletionVectors: boolean;
  /** The hidden columns that keep a moved row's id and commit version, where rows are tracked. */
  readonly rowTracking: { readonly idColumn: string; readonly versionColumn: string } | undefined;
  readonly #releases: (() => Promise<void>)[] = [];

  constructor(
    readonly session: Session,
    readonly table: TableState,
    readonly settings: WriteSettings = {},
  ) {
    this.columns = new Columns(table.schema, "c");
    this.existing = new Columns(table.schema, "t");
    this.partitionIndexes = table.metadata.partitionColumns.map((name) => this.columns.indexOf(name));
    this.changeFeed = isFeatureEnabled(table, "changeDataFeed");
    this.deletionVectors = isFeatureEnabled(table, "deletionVectors");
    this.rowTracking = isFeatureEnabled(table, "rowTracking") ? trackingColumns(table) : undefined;
  }

  get fields(): readonly Field[] {
    return this.table.schema.fields;
  }

  /** Runs `release` when the operation is closed. */
  defer(release: () => Promise<void>): void {
    this.#releases.push(release);
  }

  /** Creates a table that lasts until the operation is closed. `body` is a column list, or `AS SELECT …`. */
  async createTable(prefix: string, body: string): Promise<string> {
    const name = this.session.uniqueName(prefix);
    await this.session.run(`CREATE TABLE ${name} ${body}`);
    this.defer(() => this.session.dropTable(name));
    return name;
  }

  /** Gives a function that runs, ahead of closing, the releases deferred from now on. */
  checkpoint(): () => Promise<void> {
    const kept = this.#releases.length;
    return () => this.#releaseFrom(kept);
  }

  close(): Promise<void> {
    return this.#releaseFrom(0);
  }

  async #releaseFrom(first: number): Promise<void> {
    // What cannot be freed now goes with the session, and must not hide the operation's own outcome.
    for (const release of this.#releases.splice(first).reverse()) await release().catch(() => undefined);
  }

  /** A condition on one row of the table. */
  predicate(text: string): CheckedExpression {
    const { parameters } = this.session.options;
    return checkPredicate(text, { relations: [{ schema: this.table.schema }], parameters });
  }
}

/**
 * A schema's columns under the names that our SQL gives them: a prefix and a position. No name
 * of the user's can then collide with a column that we add.
 */
export class Columns {
  readonly #indexes: ReadonlyMap<string, number>;

  constructor(
    readonly schema: StructType,
    private readonly prefix: string,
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
    return `${this.prefix}${index}`;
  }

  named(name: string): string {
    return this.at(this.indexOf(name));
  }

  get all(): string[] {
    return this.schema.fields.map((_, index) => this.at(index));
  }

  /** A select-list item that gives a relation's column its name here. */
  fromOwnName(index: number): string {
    return `${duckName(this.field(index).name)} AS ${this.at(index)}`;
  }

  /** The positions of the columns that an expression reads from its first relation. */
  readBy({ references }: CheckedExpression): number[] {
    return references.filter(({ relation }) => relation === 0).map(({ path }) => this.indexOf(path[0] ?? ""));
  }
}

/** A commit that turns tracking on names the columns itself; until then there are no ids to keep. */
function trackingColumns(table: TableState): Target["rowTracking"] {
  const { materializedRowIdColumn: idColumn, materializedRowCommitVersionColumn: versionColumn } =
    tableProperties(table.metadata);
  return idColumn && versionColumn ? { idColumn, versionColumn } : undefined;
}

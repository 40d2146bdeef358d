import { isFeatureEnabled } from "../../../delta/features.js";
import { tableProperties } from "../../../delta/properties.js";
import type { TableState } from "../../../delta/table-state.js";
import type { WriteSettings } from "../../compression.js";
import { Columns } from "../../rows/columns.js";
import { RowTarget } from "../../rows/row-target.js";
import type { Session } from "../session.js";
import { DUCKDB_SQL } from "./duckdb-sql.js";

/** The table being written, what its definition asks of a writer, and the scratch space of one operation. */
export class Target extends RowTarget {
  readonly changeFeed: boolean;
  readonly deletionVectors: boolean;
  /** The hidden columns that keep a moved row's id and commit version, where rows are tracked. */
  readonly rowTracking: { readonly idColumn: string; readonly versionColumn: string } | undefined;
  readonly #releases: (() => Promise<void>)[] = [];

  constructor(
    readonly session: Session,
    table: TableState,
    readonly settings: WriteSettings = {},
  ) {
    super(
      table,
      DUCKDB_SQL,
      session.options.parameters,
      new Columns(table.schema, "c"),
      new Columns(table.schema, "t"),
    );
    this.changeFeed = isFeatureEnabled(table, "changeDataFeed");
    this.deletionVectors = isFeatureEnabled(table, "deletionVectors");
    this.rowTracking = isFeatureEnabled(table, "rowTracking") ? trackingColumns(table) : undefined;
  }

  /** Runs `release` when the operation is closed. */
  defer(release: () => Promise<void>): void {
    this.#releases.push(release);
  }

  /** Creates a table that lasts until the operation is closed. `body` is a column list, or `AS SELECT …`. */
  async createTable(prefix: string, body: string): Promise<string> {
    const name = this.session.uniqueName(prefix);
    await this.session.withinMemory(() => this.session.run(`CREATE TABLE ${name} ${body}`));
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
}

/** A commit that turns tracking on names the columns itself; until then there are no ids to keep. */
function trackingColumns(table: TableState): Target["rowTracking"] {
  const { materializedRowIdColumn: idColumn, materializedRowCommitVersionColumn: versionColumn } =
    tableProperties(table.metadata);
  return idColumn && versionColumn ? { idColumn, versionColumn } : undefined;
}

// The metastore of a Spark Connect session, usually Hive's.
import pMap from "p-map";
import { DeltaformError } from "../core/errors.js";
import type { Snapshot } from "../delta/table-state.js";
import { quoteName } from "../delta/types.js";
import { SparkError } from "../engine/spark/connect/spark-error.js";
import { StepSession } from "../engine/spark/step-session.js";
import { sparkString } from "../sql/spark-text.js";
import { resolveLocation } from "../storage/location.js";
import type { Store } from "../storage/store.js";
import { type Catalog, type CatalogEntry, locationOrRefusal, notDelta } from "./catalog.js";
import { schemaOf } from "./names.js";

const TABLES_AT_ONCE = 8;

export class SparkCatalog implements Catalog {
  readonly kind = "spark";
  readonly #session: StepSession;

  constructor(store: Store, signal: AbortSignal | undefined) {
    this.#session = new StepSession({ store, parameters: {}, signal });
  }

  async find(name: string): Promise<CatalogEntry | undefined> {
    const rows = await this.#session
      .query(`DESCRIBE TABLE EXTENDED ${quoted(name)}`)
      .catch((error: unknown) => {
        if (isAbsence(error)) return undefined;
        if (!(error instanceof DeltaformError) || error.code !== "spark-cannot-see") throw error;
        return new DeltaformError(
          "table-not-found",
          `Spark's metastore has the name ${name}, but no table is where it points.`,
          {
            fix: `If the table is gone for good, run DROP TABLE ${name} in Spark.`,
          },
        );
      });
    if (rows === undefined) return undefined;
    if (rows instanceof DeltaformError) return { name, location: rows, isManaged: false };
    // The table's columns are listed first, and one could be named Type or Location, so only later rows count.
    const details = rows.slice(
      rows.findLastIndex(({ col_name }) => col_name === "# Detailed Table Information") + 1,
    );
    const [type, provider, place] = ["Type", "Provider", "Location"].map(
      (key) => details.find(({ col_name }) => col_name === key)?.data_type,
    );
    const isDelta = String(provider).toLowerCase() === "delta" && typeof place === "string";
    const location = isDelta
      ? // Spark shows a path as it is, and not as a URL.
        locationOrRefusal(() => resolveLocation(place.replace(/^file:(\/\/)?(?=\/)/, ""), "/"))
      : notDelta(this.kind, name, type === "VIEW" ? "a view" : `a table of the format ${provider ?? "Hive"}`);
    return { name, location, isManaged: type !== "EXTERNAL" };
  }

  async list(schema: string): Promise<CatalogEntry[] | undefined> {
    if (!(await this.hasSchema(schema))) return undefined;
    const rows = await this.#session.query(`SHOW TABLES IN ${quoted(schema)}`);
    const names = rows.flatMap(({ tableName, isTemporary }) => (isTemporary ? [] : `${schema}.${tableName}`));
    return (await pMap(names, (name) => this.find(name), { concurrency: TABLES_AT_ONCE })).filter(
      (entry) => entry !== undefined,
    );
  }

  hasSchema(schema: string): Promise<boolean> {
    return this.#session.query(`DESCRIBE SCHEMA ${quoted(schema)}`).then(
      () => true,
      (error: unknown) => (isAbsence(error) ? false : Promise.reject(error)),
    );
  }

  async register(name: string, table: Snapshot): Promise<void> {
    await this.#session.assertSees(table);
    const schema = schemaOf(name);
    if (!(await this.hasSchema(schema)))
      await this.#session.query(`CREATE SCHEMA IF NOT EXISTS ${quoted(schema)}`);
    await this.#session.query(
      `CREATE TABLE IF NOT EXISTS ${quoted(name)} USING delta LOCATION ${sparkString(this.#session.path(table.location))}`,
    );
  }

  async unregister(name: string): Promise<void> {
    await this.#session.query(`DROP TABLE IF EXISTS ${quoted(name)}`);
  }

  close(): Promise<void> {
    return this.#session.close();
  }
}

function quoted(name: string): string {
  return name.split(".").map(quoteName).join(".");
}

function isAbsence(error: unknown): boolean {
  return (
    error instanceof SparkError && error.find("TABLE_OR_VIEW_NOT_FOUND", "SCHEMA_NOT_FOUND") !== undefined
  );
}

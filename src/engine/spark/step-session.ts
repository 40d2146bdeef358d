// The Spark session of one step. It opens on first use, and closes once no relation or prepared operation needs it.
import { formatBytes } from "../../core/bytes.js";
import { formatNumber } from "../../core/text.js";
import type { Snapshot } from "../../delta/table-state.js";
import { quoteName, type StructType } from "../../delta/types.js";
import { hadoopLocationIn } from "../../storage/hadoop-location.js";
import { isLocal } from "../../storage/location.js";
import type { EngineOptions } from "../engine.js";
import type { StatementProgress, WireRelation } from "./connect/messages.js";
import { type ResultRow, SparkSession, sqlRelation } from "./connect/session.js";
import { cannotSee, translateSparkError } from "./errors.js";
import { SESSION_SETTINGS } from "./settings.js";
import { schemaOf } from "./wire-types.js";

export class StepSession {
  #session: Promise<SparkSession> | undefined;
  #holders = 0;
  #views = 0;
  readonly #seenTables = new Set<string>();

  constructor(readonly options: EngineOptions) {}

  /** Keeps the session and its views alive until the returned function is called. */
  hold(): () => Promise<void> {
    let isHeld = true;
    this.#holders++;
    return async () => {
      if (isHeld && --this.#holders === 0) await this.close();
      isHeld = false;
    };
  }

  async use<Result>(work: (session: SparkSession) => Promise<Result>): Promise<Result> {
    try {
      return await work(await this.open());
    } catch (error) {
      throw translateSparkError(error);
    }
  }

  open(): Promise<SparkSession> {
    const { signal, onWork } = this.options;
    const onProgress = (progress: StatementProgress | undefined): void =>
      onWork?.(progress && describe(progress));
    this.#session ??= SparkSession.open({ settings: SESSION_SETTINGS, signal, onProgress });
    return this.#session;
  }

  /** All the rows are held in memory, so they must be few. */
  query(sql: string): Promise<ResultRow[]> {
    return this.use((session) => session.query(sql));
  }

  async count(select: string): Promise<number> {
    return Number((await this.query(`SELECT count(*) AS n FROM (${select})`))[0]?.n);
  }

  /** Creates a temporary view of these rows, and returns its name. */
  async view(input: WireRelation): Promise<string> {
    const name = `__deltaform_${this.#views++}`;
    await this.use((session) => session.run({ view: { input, name, replace: true } }));
    return name;
  }

  /** Like `view`, but materialises the rows, so that they are computed now and only once. */
  async keep(input: WireRelation): Promise<string> {
    return this.view(await this.use((session) => session.keep(input)));
  }

  async schemaOf(input: WireRelation): Promise<StructType> {
    return schemaOf(await this.use((session) => session.typeOf(input)));
  }

  schemaOfView(name: string): Promise<StructType> {
    return this.schemaOf(sqlRelation(`SELECT * FROM ${name}`));
  }

  /** A location as Spark needs it. Without `file:`, Spark would look for a local path in its default file system. */
  path(location: string): string {
    return isLocal(location)
      ? `file:${location.replace(/^(?!\/)/, "/")}`
      : hadoopLocationIn(this.options.store, location);
  }

  table(location: string): string {
    return `delta.${quoteName(this.path(location))}`;
  }

  /** Checks that Spark finds the same table there: on the cluster, a location may lead to another disk or endpoint. */
  async assertSees({ location, metadata }: Snapshot): Promise<void> {
    if (this.#seenTables.has(location)) return;
    const [detail] = await this.query(`DESCRIBE DETAIL ${this.table(location)}`);
    if (detail?.id !== metadata.id) throw cannotSee(`the table at ${location}`);
    this.#seenTables.add(location);
  }

  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    // A session that failed to open has already reported why.
    await (await session?.catch(() => undefined))?.close();
  }
}

function describe({ tasks, tasksDone, bytesRead }: StatementProgress): string {
  return `Spark has done ${formatNumber(tasksDone)} of ${formatNumber(tasks)} tasks, and read ${formatBytes(bytesRead)}`;
}

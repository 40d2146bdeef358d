// Which engine moves a step's rows, and starting it.
import type { Engine, EngineOptions } from "../engine/engine.js";
import { allInputs } from "../manifest/job/source.js";
import type { EngineName, JobManifest, SourceManifest } from "../manifest/model.js";
import type { Store } from "../storage/store.js";

export interface EngineChoice {
  /** `--engine`. */
  readonly asked?: EngineName;
  /** The Project's, or its environment's. */
  readonly fallback?: EngineName;
}

/** A query's dialect comes first, since on another engine the same text may give other rows. */
export function engineOf({ asked, fallback }: EngineChoice, job?: JobManifest): EngineName {
  return requiredByDialect(job?.source) ?? asked ?? job?.engine ?? fallback ?? "embedded";
}

function requiredByDialect(source: SourceManifest | undefined): EngineName | undefined {
  const [dialect] = allInputs(source).flatMap((input) => ("dialect" in input && input.dialect) || []);
  return dialect && (dialect === "spark" ? "spark" : "embedded");
}

/** Starts each engine on first use, so that a plan which moves no rows loads neither. */
export class Engines {
  #embedded: Promise<Engine> | undefined;
  readonly #started: Promise<Engine>[] = [];

  /** Spark has its own way to the tables, so only the embedded engine can work on the overlay. */
  constructor(
    private readonly options: EngineOptions,
    private readonly overlay: Store,
  ) {}

  /** The embedded engine is shared. Spark's is new each time, since each step has a session of its own. */
  get(name: EngineName): Promise<Engine> {
    if (name === "spark")
      return this.#keep(
        import("../engine/spark/spark-engine.js").then(({ openSparkEngine }) =>
          openSparkEngine(this.options),
        ),
      );
    this.#embedded ??= this.#keep(
      import("../engine/duckdb/duckdb-engine.js").then(({ openDuckDbEngine }) =>
        openDuckDbEngine({ ...this.options, store: this.overlay }),
      ),
    );
    return this.#embedded;
  }

  async close(): Promise<void> {
    // An engine that failed to start has already reported why.
    for (const engine of this.#started) await (await engine.catch(() => undefined))?.close();
  }

  #keep(engine: Promise<Engine>): Promise<Engine> {
    this.#started.push(engine);
    return engine;
  }
}

// Which engine moves a step's rows, and starting it.
import type { Engine, EngineOptions } from "../engine/engine.js";
import type { EngineName, JobManifest, SourceManifest } from "../manifest/model.js";

export interface EngineChoice {
  /** `--engine`. */
  readonly asked?: EngineName;
  /** The Project's, or its environment's. */
  readonly fallback?: EngineName;
}

/** A query's dialect comes first, since on another engine the same text may give other rows. */
export function engineOf({ asked, fallback }: EngineChoice, job?: JobManifest): EngineName {
  return pinnedByDialect(job?.source) ?? asked ?? job?.engine ?? fallback ?? "embedded";
}

function pinnedByDialect(source: SourceManifest | undefined): EngineName | undefined {
  if (source?.input.kind !== "sql") return undefined;
  const { dialect, inputs } = source.input;
  if (dialect) return dialect === "spark" ? "spark" : "embedded";
  return Object.values(inputs).map(pinnedByDialect).find(Boolean);
}

/** Starts each engine on first use, so that a plan which moves no rows loads neither. */
export class Engines {
  readonly #started = new Map<EngineName, Promise<Engine>>();

  constructor(private readonly options: EngineOptions) {}

  get(name: EngineName): Promise<Engine> {
    const engine = this.#started.get(name) ?? this.#start(name);
    this.#started.set(name, engine);
    return engine;
  }

  async close(): Promise<void> {
    // An engine that failed to start has already reported why.
    for (const engine of this.#started.values()) await (await engine.catch(() => undefined))?.close();
  }

  async #start(name: EngineName): Promise<Engine> {
    if (name === "spark") throw new Error("The Spark engine is not built.");
    return (await import("../engine/duckdb/duckdb-engine.js")).openDuckDbEngine(this.options);
  }
}

import type { Engine, EngineOptions, PreparedOperation } from "../engine.js";
import { openSource } from "./read/open-source.js";
import { DuckDbRelation, loadRelation } from "./read/output/relation.js";
import { Session } from "./session.js";

/** The embedded engine. Importing this module loads DuckDB, so import it on first use. */
export async function openDuckDbEngine(options: EngineOptions): Promise<Engine> {
  const session = await Session.open(options);
  return {
    open: async (source) => new DuckDbRelation(session, await openSource(session, source)),
    stage: async (inputs, query) => (await import("./stage.js")).stageQuery(session, inputs, query),
    async prepare(operation, prepareOptions = {}): Promise<PreparedOperation> {
      if ("source" in operation) await loadRelation(session, operation.source);
      const { prepareOperation } = await import("./write/prepare.js");
      return prepareOperation(session, operation, prepareOptions);
    },
    close: () => session.close(),
  };
}

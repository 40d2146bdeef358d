import { totalSize } from "../../core/bytes.js";
import type { Engine, EngineOptions, PreparedOperation } from "../engine.js";
import type { LocalRelation } from "../relation.js";
import { openSource } from "./read/open-source.js";
import { DuckDbRelation } from "./read/output/relation.js";
import { Session } from "./session.js";

/** The embedded engine. Importing this module loads DuckDB, so import it on first use. */
export async function openDuckDbEngine(options: EngineOptions): Promise<Engine<LocalRelation>> {
  const session = await Session.open(options);
  return {
    async open(source): Promise<DuckDbRelation> {
      const fileBytes = source.input.kind === "files" ? totalSize(source.input.files) : 0;
      return new DuckDbRelation(session, await openSource(session, source), fileBytes);
    },
    screen: async (source, screening) =>
      (await import("./screen/screen-source.js")).screenSource(session, source, screening),
    stage: async (...request) => (await import("./stage.js")).stageQuery(session, ...request),
    async prepare(operation, prepareOptions = {}): Promise<PreparedOperation> {
      const { prepareOperation } = await import("./write/prepare.js");
      return prepareOperation(session, operation, prepareOptions);
    },
    close: () => session.close(),
  };
}

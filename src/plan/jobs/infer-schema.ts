import type { Snapshot } from "../../delta/table-state.js";
import type { StructType } from "../../delta/types.js";
import type { SourceManifest } from "../../manifest/model.js";
import type { PlanContext } from "../task.js";
import { toSource } from "./batch.js";
import { observeSource } from "./observe-source.js";

/** The columns that a source gives a new table; undefined while the source is missing and may be skipped. */
export async function inferSchema(
  context: PlanContext,
  source: SourceManifest,
  knownTable: (location: string) => Snapshot | undefined,
): Promise<StructType | undefined> {
  const observed = await observeSource(context.store, source, { knownTable });
  if (!observed) return undefined;
  const relation = await (await context.engine()).open(toSource(observed));
  await relation.close();
  const feedColumns = ["_change_type", "_commit_version", "_commit_timestamp"];
  const isFeed = source.input.kind === "table" && source.input.changes;
  const fields = relation.schema.fields
    .filter((field) => !(isFeed && feedColumns.includes(field.name)))
    // A source's own rules and physical names are not the new table's.
    .map((field) => ({ ...field, nullable: true, metadata: {} }));
  return { kind: "struct", fields };
}

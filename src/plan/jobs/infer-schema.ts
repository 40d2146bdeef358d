import type { Snapshot } from "../../delta/table-state.js";
import type { StructType } from "../../delta/types.js";
import type { JobManifest } from "../../manifest/model.js";
import { discoveredSchema } from "../../operations/definition/merge-schema.js";
import { schemaFor } from "../../operations/rows/target-schema.js";
import type { PlanContext } from "../task.js";
import { toSource } from "./batch.js";
import { observeSource } from "./observe-source.js";

/** The columns that a job gives a new table; undefined while its source is missing and may be skipped. */
export async function inferSchema(
  context: PlanContext,
  { action, source }: JobManifest,
  knownTable: (location: string) => Snapshot | undefined,
): Promise<StructType | undefined> {
  const observed = source && (await observeSource(context.store, source, { knownTable }));
  if (!observed) return undefined;
  const rows = toSource(observed);
  const relation = await (await context.engine()).open(rows);
  await relation.close();
  return discoveredSchema(schemaFor(action, rows, relation.schema), []);
}

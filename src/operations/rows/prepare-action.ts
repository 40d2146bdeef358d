import { DeltaformError } from "../../core/errors.js";
import { projectState, type TableState } from "../../delta/table-state.js";
import type { Engine, PreparedOperation, PrepareOptions, Relation } from "../../engine/engine.js";
import type { Replacement, RowOperation, WriteSettings } from "../../engine/operation.js";
import type { Source } from "../../engine/source.js";
import { mergeSchema, overwriteSchema } from "../definition/merge-schema.js";
import type { JobAction, LoadAction, WriteAction } from "../job-action.js";
import { mergeShape, syncShape } from "./merges.js";
import { openSourceFor } from "./open-source.js";

export interface ActionRequest extends PrepareOptions {
  readonly action: JobAction;
  readonly target: TableState;
  readonly source?: Source;
  readonly settings?: WriteSettings;
  /** Column paths that schema merging must never bring back. */
  readonly retired?: readonly (readonly string[])[];
}

export interface PreparedAction {
  readonly operation: PreparedOperation;
  /** The table with the definition that the action leaves it. */
  readonly target: TableState;
  close(): Promise<void>;
}

/** Works out exactly what an action would do, ready to commit. */
export async function prepareAction(engine: Engine, request: ActionRequest): Promise<PreparedAction> {
  const { action, target, settings, willCommit } = request;
  if (action.mode === "update" || action.mode === "delete") {
    const rows = action.mode === "update" ? { kind: action.mode, set: action.set } : { kind: action.mode };
    const operation = await engine.prepare(
      { ...rows, where: action.where, target, settings },
      { willCommit },
    );
    return { operation, target, close: () => operation.close() };
  }
  if (action.mode === "restore" || !request.source) throw new Error(`Mode ${action.mode} moves no rows.`);

  const source = await openSourceFor(engine, request.source, target.schema, isByPosition(action));
  try {
    const evolved = evolve(action, source, request);
    const operation = await engine.prepare({ ...lower(action, source, evolved), settings }, { willCommit });
    const close = async (): Promise<void> => {
      await operation.close();
      await source.close();
    };
    return { operation, target: evolved, close };
  } catch (error) {
    await source.close();
    throw error;
  }
}

function isByPosition(action: LoadAction): boolean {
  return "byPosition" in action && action.byPosition;
}

function evolve(action: LoadAction, source: Relation, { target, retired = [] }: ActionRequest): TableState {
  if (action.mode === "overwrite" && action.overwriteSchema) {
    return projectState(target.location, overwriteSchema(target, source.schema), target);
  }
  if (!action.mergeSchema) return target;
  return projectState(target.location, mergeSchema(target, source.schema, { retired }), target);
}

function lower(action: LoadAction, source: Relation, target: TableState): RowOperation {
  const common = { target, source, extraColumns: action.extraColumns, missingColumns: action.missingColumns };
  switch (action.mode) {
    case "merge":
      return { kind: "merge", ...common, ...mergeShape(action) };
    case "sync":
      return { kind: "merge", ...common, ...syncShape(action) };
    case "scd2":
    case "scd3":
      throw new DeltaformError("unsupported-key", `Mode ${action.mode} is not available in this release.`);
    default:
      return { kind: "write", ...common, replace: replacement(action), byPosition: action.byPosition };
  }
}

function replacement(action: WriteAction): Replacement {
  if (action.mode !== "overwrite") return { kind: "nothing" };
  if (action.replaceWhere !== undefined) return { kind: "where", predicate: action.replaceWhere };
  return { kind: action.partitionOverwrite === "dynamic" ? "sourcePartitions" : "everything" };
}

// Upserts, row policies and syncs, as the general MERGE that every engine implements.
import type { MergeClause, MergeOperation } from "../../engine/operation.js";
import type { MergeAction, SyncAction } from "../job-action.js";

export type MergeShape = Omit<
  MergeOperation,
  "kind" | "target" | "settings" | "source" | "extraColumns" | "missingColumns"
>;

export function isUpsert({ whenMatched, whenNotMatched, whenNotMatchedBySource }: MergeAction): boolean {
  return whenMatched.length + whenNotMatched.length + whenNotMatchedBySource.length === 0;
}

export function mergeShape(action: MergeAction): MergeShape {
  const { on, sourceAlias, targetAlias, prune, whenMatched, whenNotMatched, whenNotMatchedBySource } = action;
  const shape = { on, sourceAlias, targetAlias, prune, whenMatched, whenNotMatched, whenNotMatchedBySource };
  if (!isUpsert(action)) return shape;
  return { ...shape, ...upsertClauses(action.rowPolicy), uniqueKeys: "keys" in on, skipUnchanged: true };
}

function upsertClauses(
  policy: MergeAction["rowPolicy"] = {},
): Pick<MergeShape, "whenMatched" | "whenNotMatched"> {
  const { insertIf, updateIf, upsertIf, deleteIf } = policy;
  // Once a policy names the rows to write, a row that it does not name is left out.
  const namesRows = [insertIf, updateIf, upsertIf].some((condition) => condition !== undefined);
  const [mayUpdate, mayInsert] = [updateIf, insertIf].map((own) =>
    namesRows ? anyOf(own, upsertIf) : "true",
  );
  const deletion: MergeClause[] = deleteIf === undefined ? [] : [{ action: "delete", condition: deleteIf }];
  const notDeleted = deleteIf === undefined ? "" : ` AND NOT coalesce((${deleteIf}\n), false)`;
  const when = (condition: string): string | undefined => (condition === "true" ? undefined : condition);
  return {
    whenMatched: [...deletion, { action: "update", set: "all", condition: when(`${mayUpdate}`) }],
    whenNotMatched: [{ action: "insert", set: "all", condition: when(`${mayInsert}${notDeleted}`) }],
  };
}

function anyOf(...conditions: (string | undefined)[]): string {
  // The line break ends a trailing `--` comment.
  const given = conditions.flatMap((condition) => (condition === undefined ? [] : [`(${condition}\n)`]));
  return given.length === 0 ? "false" : `(${given.join(" OR ")})`;
}

export function upsertShape(keys: readonly string[]): MergeShape {
  const aliases = { sourceAlias: "source", targetAlias: "target" };
  return {
    on: { keys },
    ...aliases,
    ...upsertClauses(),
    whenNotMatchedBySource: [],
    uniqueKeys: true,
    skipUnchanged: true,
  };
}

export function syncShape({ keys }: SyncAction): MergeShape {
  return { ...upsertShape(keys), whenNotMatchedBySource: [{ action: "delete" }] };
}

import { loadSnapshot } from "../../delta/snapshot.js";
import { sameName } from "../../delta/types.js";
import type { MergeClause } from "../../engine/operation.js";
import type { MergeAction } from "../../operations/job-action.js";
import { parseColumnPath } from "../../sql/column-path.js";
import {
  ASSIGNMENTS,
  COLUMN_RULES,
  COMMIT_RULES,
  check,
  checkOptional,
  checkOptions,
  invalidArgument,
  NAME,
  TEXT,
} from "../arguments.js";
import type { DeltaMergeBuilder } from "../builders.js";
import { withCall } from "../call.js";
import { type Handle, handles } from "../handle.js";
import type { DataOr, MergeOptions } from "../options.js";
import type { WriteMetrics } from "../results.js";
import { changeRows } from "./change-rows.js";
import { schemaOf, sourceOf } from "./table-data.js";

type Group = "whenMatched" | "whenNotMatched" | "whenNotMatchedBySource";

interface Merge extends Pick<MergeAction, Group | "mergeSchema"> {
  readonly handle: Handle;
  readonly data: DataOr;
  readonly condition: string;
  readonly options: MergeOptions;
}

export function startMerge(
  handle: Handle,
  data: DataOr,
  condition: string,
  options: MergeOptions,
): DeltaMergeBuilder {
  check("The condition of merge", condition, NAME);
  checkOptions("merge", options, { ...COMMIT_RULES, ...COLUMN_RULES, sourceAlias: NAME });
  const clauses = { whenMatched: [], whenNotMatched: [], whenNotMatchedBySource: [] };
  return builder({ handle, data, condition, options: { ...options }, ...clauses, mergeSchema: false });
}

function builder(merge: Merge): DeltaMergeBuilder {
  const add = (group: Group, clause: MergeClause): DeltaMergeBuilder => {
    checkOptional("The condition of a clause", clause.condition, TEXT);
    return builder({ ...merge, [group]: [...merge[group], clause] });
  };
  return {
    whenMatchedUpdate: (clause) => add("whenMatched", { action: "update", ...assigning("set", clause) }),
    whenMatchedUpdateAll: (condition) => add("whenMatched", { action: "update", condition, set: "all" }),
    whenMatchedDelete: (condition) => add("whenMatched", { action: "delete", condition }),
    whenNotMatchedInsert: (clause) =>
      add("whenNotMatched", { action: "insert", ...assigning("values", clause) }),
    whenNotMatchedInsertAll: (condition) =>
      add("whenNotMatched", { action: "insert", condition, set: "all" }),
    whenNotMatchedBySourceUpdate: (clause) =>
      add("whenNotMatchedBySource", { action: "update", ...assigning("set", clause) }),
    whenNotMatchedBySourceDelete: (condition) =>
      add("whenNotMatchedBySource", { action: "delete", condition }),
    withSchemaEvolution: () => builder({ ...merge, mergeSchema: true }),
    execute: () => execute(merge),
  };
}

function assigning(
  key: "set" | "values",
  clause: {
    condition?: string;
    set?: Readonly<Record<string, string>>;
    values?: Readonly<Record<string, string>>;
  },
): { condition?: string; set: Readonly<Record<string, string>> } {
  checkOptions<object>("a clause", clause, { condition: TEXT, [key]: ASSIGNMENTS });
  check(`The option ${key} of a clause`, clause[key], ASSIGNMENTS);
  return { condition: clause.condition, set: { ...clause[key] } };
}

async function execute(merge: Merge): Promise<WriteMetrics> {
  const {
    handle,
    data,
    condition,
    options,
    whenMatched,
    whenNotMatched,
    whenNotMatchedBySource,
    mergeSchema,
  } = merge;
  const clauses = [...whenMatched, ...whenNotMatched, ...whenNotMatchedBySource];
  if (clauses.length === 0) {
    throw invalidArgument(
      "A merge needs a clause.",
      "Each when… call returns a new builder: call execute on the last.",
    );
  }
  const sets = clauses.flatMap((clause) => ("set" in clause ? [clause.set] : []));
  const assigned = sets
    .flatMap((set) => (set === "all" ? [] : Object.keys(set)))
    .map((key) => parseColumnPath(key)[0] ?? key);
  // Without a clause for all columns, those that no clause names were left out on purpose.
  const takesAll = sets.includes("all");
  const action: MergeAction = {
    mode: "merge",
    on: { condition },
    sourceAlias: options.sourceAlias ?? handles.get(data)?.alias ?? "source",
    targetAlias: handle.alias ?? "target",
    ...{ whenMatched, whenNotMatched, whenNotMatchedBySource, mergeSchema },
    extraColumns: options.extraColumns ?? (takesAll ? "error" : "ignore"),
    missingColumns: options.missingColumns ?? "fill",
  };
  return withCall(handle, options, async (call) => {
    const target = await loadSnapshot(handle.store, handle.location);
    return changeRows(call, handle, target, options, async () => {
      const source = await sourceOf(handle, data, target.schema, call.signal);
      const offered = mergeSchema && !takesAll ? (await schemaOf(call, source)).fields : [];
      const unassigned = offered.filter(({ name }) => !assigned.some((other) => sameName(name, other)));
      return { action, target, source, retired: unassigned.map(({ name }) => [name]) };
    });
  });
}

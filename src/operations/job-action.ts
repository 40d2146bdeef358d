// What a job does to its target, as plain data. Expressions are Spark SQL.
import type { ColumnRules, MergeClause } from "../engine/operation.js";

export interface LoadRules extends ColumnRules {
  readonly mergeSchema: boolean;
}

export interface WriteAction extends LoadRules {
  readonly mode: "error" | "ignore" | "append" | "overwrite";
  readonly overwriteSchema: boolean;
  readonly replaceWhere?: string;
  readonly partitionOverwrite?: "dynamic";
  readonly byPosition: boolean;
}

export interface MergeAction extends LoadRules {
  readonly mode: "merge";
  readonly on: { readonly keys: readonly string[] } | { readonly condition: string };
  readonly sourceAlias: string;
  readonly targetAlias: string;
  /** With all three lists empty, the merge is an upsert. */
  readonly whenMatched: readonly MergeClause[];
  readonly whenNotMatched: readonly MergeClause[];
  readonly whenNotMatchedBySource: readonly MergeClause[];
  readonly rowPolicy?: {
    readonly insertIf?: string;
    readonly updateIf?: string;
    readonly upsertIf?: string;
    readonly deleteIf?: string;
  };
  readonly prune?: string;
  readonly sequenceBy?: readonly string[];
}

export interface SyncAction extends LoadRules {
  readonly mode: "sync";
  readonly keys: readonly string[];
}

export interface Scd2Action extends LoadRules {
  readonly mode: "scd2";
  readonly keys: readonly string[];
  readonly input: "changes" | "snapshot";
  readonly track?: readonly string[];
  readonly trackExcept?: readonly string[];
  readonly effectiveAt?: string;
  readonly sequenceBy?: readonly string[];
  readonly validFrom: string;
  readonly validTo: string;
  readonly openEnd?: string;
  readonly currentFlag?: string;
  readonly firstFlag?: string;
  readonly deleteIf?: string;
  readonly lateRows: "error" | "ignore" | "splice";
}

export interface Scd3Action extends LoadRules {
  readonly mode: "scd3";
  readonly keys: readonly string[];
  /** Each tracked column, and the column that keeps its previous value. */
  readonly previous: Readonly<Record<string, string>>;
  readonly changedAt?: string;
  readonly effectiveAt?: string;
  readonly sequenceBy?: readonly string[];
}

export interface UpdateAction {
  readonly mode: "update";
  readonly set: Readonly<Record<string, string>>;
  readonly where?: string;
}

export interface DeleteAction {
  readonly mode: "delete";
  readonly where?: string;
}

export interface RestoreAction {
  readonly mode: "restore";
  readonly version?: number;
  /** Epoch milliseconds. */
  readonly timestamp?: number;
}

/** The actions that take their rows from a source. */
export type LoadAction = WriteAction | MergeAction | SyncAction | Scd2Action | Scd3Action;

export type JobAction = LoadAction | UpdateAction | DeleteAction | RestoreAction;

export type JobMode = JobAction["mode"];

// What a plan keeps of its checks, for the apply to build on.
import type { Verdict } from "../../operations/checks/verdict.js";
import type { CheckedTable, DueCheck } from "./due-checks.js";

export interface PlannedChecks {
  /** The tables whose checks the steps could break, and the tables that those checks read. */
  readonly tables: readonly CheckedTable[];
  readonly due: readonly DueCheck[];
  /** Those of `due` that were run. */
  readonly judged: readonly JudgedCheck[];
  /** How many failing rows to keep. */
  readonly sample?: number;
}

export interface JudgedCheck {
  readonly verdict: Verdict;
  /** Of the tables that it read. See `digestOf`. */
  readonly digest: string;
}

import { CommitChecks } from "../../operations/checks/commit-checks.js";
import type { Execution } from "../execution.js";

/** The checks of one attempt at a step. In a rehearsal a commit that fails them goes on, for later steps to be counted. */
export function checksOfStep({ rehearsal, checkSample }: Execution, table: string): CommitChecks {
  return new CommitChecks(table, {
    sample: rehearsal?.sample ?? checkSample,
    onlyRecords: rehearsal !== undefined,
  });
}

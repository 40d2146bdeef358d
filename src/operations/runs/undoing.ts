import { provenanceOf } from "../provenance.js";
import type { LastRun, RunLog } from "./run-log.js";

/** Someone else's restore or replacement keeps our marks, and may have taken their rows away. */
export async function findUndoing(last: LastRun, runs: RunLog): Promise<string | undefined> {
  for await (const { version, commitInfo } of runs.commitsAfter(last.tableVersion)) {
    const operation = String(commitInfo?.operation);
    const undoes = /^(RESTORE|CLONE|(CREATE OR )?REPLACE TABLE)/i.test(operation);
    if (undoes && !provenanceOf(commitInfo)) return `${operation} at version ${version}`;
  }
  return last.record.carried?.undoneBy;
}

import type { CommitRequest, PreparedOperation } from "../../engine/engine.js";
import { CommitChecks, readsOneTable } from "../../operations/checks/commit-checks.js";
import { readableChecks } from "../../operations/checks/stored-checks.js";
import { unknownResult } from "../../operations/checks/verdict.js";
import type { Handle } from "../handle.js";
import type { WriteMetrics } from "../results.js";

/** Holds a direct write to its table's own checks. Those across tables need an apply, and are listed as not run. */
export async function commitChecked(
  { declared, location }: Handle,
  operation: PreparedOperation,
  request: CommitRequest,
): Promise<WriteMetrics> {
  const { snapshot } = request;
  const table = declared?.manifest.name ?? location;
  const own = new CommitChecks(table);
  const verify = snapshot && own.verifier(snapshot);
  const written = await operation.commit({ ...request, verify });
  if (!verify || written.version === undefined) return written;
  const others = readableChecks(snapshot.metadata).filter((check) => !readsOneTable(table, check));
  const checks = [
    ...own.verdicts.map(({ result }) => result),
    ...others.map((check) => unknownResult(table, check)),
  ];
  return { ...written, checks };
}

// Holds each commit of rows to the checks that read its table alone.
import type { TableDefinition } from "../../delta/table-state.js";
import type { CommitRequest, PendingCommit, Verification } from "../../engine/engine.js";
import { tableAfter } from "../../engine/table-change.js";
import { runCheck, tablesRead } from "./run-check.js";
import { assertRunsOnSpark } from "./spark-limits.js";
import { checkProperties, type NamedCheck, tableChecks } from "./stored-checks.js";
import { blocks, ChecksFailedError, type Verdict } from "./verdict.js";

export interface CommitCheckOptions {
  /** How many failing rows to keep for each check. */
  readonly sample?: number;
  /** Lets a commit that fails a check go on, as in a rehearsal. */
  readonly onlyRecords?: boolean;
}

export function readsOneTable(table: string, { rule }: NamedCheck): boolean {
  return tablesRead(table, rule).length === 1;
}

/** Checks the commits that one step makes to the table named `table`, and keeps the verdicts. */
export class CommitChecks {
  readonly verdicts: Verdict[] = [];

  constructor(
    private readonly table: string,
    private readonly options: CommitCheckOptions = {},
  ) {}

  /** What to give a commit that builds on `snapshot`. It throws a ChecksFailedError once all the checks have run. */
  verifier(snapshot: TableDefinition): CommitRequest["verify"] {
    return checkProperties(snapshot.metadata).size > 0 ? (pending) => this.#verify(pending) : undefined;
  }

  async #verify(pending: PendingCommit): Promise<Verification> {
    const { table, options } = this;
    const checks = tableChecks(pending.definition.metadata).filter((check) => readsOneTable(table, check));
    if (!tableAfter(pending)) for (const check of checks) assertRunsOnSpark(table, check, pending.definition);
    const inputs = { reader: pending.reader, table, changeOf: () => pending, sample: options.sample };
    for (const check of checks) this.verdicts.push(await runCheck(check, inputs));
    if (!options.onlyRecords && this.verdicts.some(blocks)) throw new ChecksFailedError(this.verdicts);
    return { dependsOnOtherRows: checks.some(dependsOnOtherRows) };
  }
}

function dependsOnOtherRows({ rule, severity, tolerate }: NamedCheck): boolean {
  return severity === "error" && (rule.kind !== "expect" || tolerate !== undefined);
}

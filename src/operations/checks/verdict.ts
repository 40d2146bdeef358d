// What running a check comes to: a result for the reports and, if something is wrong, a diagnostic.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { CheckResult } from "./check.js";
import { describeRule } from "./describe-check.js";
import type { NamedCheck } from "./stored-checks.js";

export interface Verdict {
  readonly result: CheckResult;
  readonly diagnostic?: Diagnostic;
}

/** Stops a commit. It holds the verdicts of all the commit's checks, passing ones included. */
export class ChecksFailedError extends DeltaformError {
  constructor(readonly verdicts: readonly Verdict[]) {
    const errors = verdicts.flatMap((verdict) => (blocks(verdict) && verdict.diagnostic) || []);
    super(errors[0]?.code ?? "check-failed", errors.map(({ message }) => message).join(" "), {
      fix: errors[0]?.fix,
    });
  }
}

export function blocks({ diagnostic }: Verdict): boolean {
  return diagnostic?.severity === "error";
}

export function isAbout(table: string, { name }: { readonly name: string }): (verdict: Verdict) => boolean {
  return ({ result }) => result.table === table && result.name === name;
}

/** The result of a check that has not been run. */
export function unknownResult(table: string, { name, severity, rule }: NamedCheck): CheckResult {
  return { table, name, severity, failures: null, passed: null, rule: describeRule(rule) };
}

export function cannotRun(table: string, check: NamedCheck, error: DeltaformError): Verdict {
  return { result: { ...unknownResult(table, check), passed: false }, diagnostic: error.toDiagnostic() };
}

/** One verdict for each check: of several, as when two jobs write one table, the worst. */
export function worstVerdicts(verdicts: readonly Verdict[]): Verdict[] {
  const rank = ({ result: { passed } }: Verdict): number => [true, null, false].indexOf(passed);
  const worst = new Map<string, Verdict>();
  for (const verdict of verdicts) {
    const { table, name, failures } = verdict.result;
    const key = JSON.stringify([table, name]);
    const known = worst.get(key);
    const order = known && (rank(verdict) - rank(known) || (failures ?? 0) - (known.result.failures ?? 0));
    if (!known || (order ?? 0) > 0 || (order === 0 && !known.diagnostic)) worst.set(key, verdict);
  }
  return [...worst.values()];
}

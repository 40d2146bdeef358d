// Runs every check on the live tables, and reads all their rows to do so.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { sameName } from "../../delta/types.js";
import { checkEdits, positionOfCheck } from "../../diff/desired-checks.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import { tablesRead } from "../../operations/checks/run-check.js";
import { checkProperties, type NamedCheck, readCheck } from "../../operations/checks/stored-checks.js";
import { unknownResult, type Verdict } from "../../operations/checks/verdict.js";
import { withProperties } from "../../operations/definition/edit-definition.js";
import { judgeTables, type TableVersions } from "../../plan/checks/judge-tables.js";
import { type ContextOptions, openContexts } from "../../plan/context.js";
import { type ObservedTable, observeTables } from "../../plan/observe-table.js";
import { select } from "../../plan/selection.js";
import type { CheckReport } from "./report.js";

export interface CheckOptions extends Pick<ContextOptions, "store" | "asOf" | "memoryLimit" | "signal"> {
  /** Tables, or jobs for their targets; all by default. */
  readonly targets?: readonly string[];
  /** How many failing rows to show for each check. */
  readonly sample?: number;
}

export async function checkTables(declared: Project, options: CheckOptions = {}): Promise<CheckReport> {
  const { sample, signal } = options;
  const { project, planning, close } = await openContexts(declared, options);
  try {
    const own = await observeTables(planning.store, chosenTables(project, options.targets ?? []), signal);
    const found = own.map((table) => ({ ...table, ...checksToRun(table) }));
    const read = new Set(
      found.flatMap(({ manifest, checks }) => checks.flatMap(({ rule }) => tablesRead(manifest.name, rule))),
    );
    for (const { manifest } of own) read.delete(manifest.name);
    const others = await observeTables(
      planning.store,
      project.tables.filter(({ name }) => read.has(name)),
      signal,
    );
    const versions = new Map<string, TableVersions>(
      [...own, ...others].map(({ manifest, snapshot, failure }) => [
        manifest.name,
        { after: snapshot, failure },
      ]),
    );
    const judging = { engine: planning.embeddedEngine, sample, signal };
    const verdicts: Verdict[] = [];
    for (const { manifest, snapshot, checks } of found) {
      for (const check of checks)
        verdicts.push(
          snapshot ? await judgeTables(judging, manifest, check, versions) : notRun(manifest, check),
        );
    }
    return {
      formatVersion: 1,
      checks: verdicts.map(({ result }) => result),
      diagnostics: [
        ...found.flatMap(({ errors }) => errors),
        ...verdicts.flatMap(({ diagnostic }) => diagnostic ?? []),
      ],
    };
  } finally {
    await close();
  }
}

function chosenTables(project: Project, targets: readonly string[]): readonly TableManifest[] {
  const { tables, jobs, maintained } = select(project, { targets });
  const named = jobs.filter((job) => targets.some((target) => sameName(target, job.name)));
  return tables.filter(
    (table) => maintained.includes(table) || named.some(({ target }) => target === table.name),
  );
}

/** The checks that the table would have after an apply: the manifest's, and the stored ones that it omits. */
function checksToRun({ manifest, snapshot, failure }: ObservedTable): {
  checks: NamedCheck[];
  errors: Diagnostic[];
} {
  if (failure) return { checks: [], errors: [failure] };
  if (!snapshot) {
    const declared = Object.entries(manifest.checks ?? {});
    return { checks: declared.flatMap(([name, check]) => (check ? { name, ...check } : [])), errors: [] };
  }
  const checks: NamedCheck[] = [];
  const errors: Diagnostic[] = [];
  for (const [name, text] of checkProperties(
    withProperties(snapshot, checkEdits(snapshot, manifest)).metadata,
  )) {
    try {
      checks.push(readCheck(name, text));
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      errors.push(error.toDiagnostic(positionOfCheck(manifest, name)));
    }
  }
  return { checks, errors };
}

function notRun(manifest: TableManifest, check: NamedCheck): Verdict {
  const message = `Check ${check.name} of ${manifest.name} was not run, because the table does not exist yet.`;
  return {
    result: unknownResult(manifest.name, check),
    diagnostic: {
      ...{ severity: "warning", code: "check-not-run", message, fix: "Run deltaform apply." },
      ...positionOfCheck(manifest, check.name),
    },
  };
}

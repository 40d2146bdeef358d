// Runs every declared check on the live tables, and reads all their rows to do so.
import { sameName } from "../../delta/types.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import { tablesRead } from "../../operations/checks/run-check.js";
import type { NamedCheck } from "../../operations/checks/stored-checks.js";
import type { Verdict } from "../../operations/checks/verdict.js";
import { judgeTables, type TableVersions } from "../../plan/checks/judge-tables.js";
import { type ContextOptions, openContexts } from "../../plan/context.js";
import { observeTables } from "../../plan/observe-table.js";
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
    const checks = chosenTables(project, options.targets ?? []).flatMap((manifest) =>
      declaredChecks(manifest).map((check) => ({ manifest, check })),
    );
    const read = new Set(checks.flatMap(({ manifest, check }) => tablesRead(manifest.name, check.rule)));
    const tables = await observeTables(
      planning.store,
      project.tables.filter(({ name }) => read.has(name)),
      signal,
    );
    const versions = new Map<string, TableVersions>(
      tables.map(({ manifest, snapshot, failure }) => [manifest.name, { after: snapshot, failure }]),
    );
    const judging = { engine: planning.embeddedEngine, sample, signal };
    const verdicts: Verdict[] = [];
    for (const { manifest, check } of checks)
      verdicts.push(await judgeTables(judging, manifest, check, versions));
    return {
      formatVersion: 1,
      checks: verdicts.map(({ result }) => result),
      // A plan may wait for a missing table, but here it must not pass for one that is in order.
      diagnostics: verdicts.flatMap(({ result, diagnostic }) =>
        diagnostic && result.passed === null ? { ...diagnostic, severity: "error" } : (diagnostic ?? []),
      ),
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

function declaredChecks({ checks = {} }: TableManifest): NamedCheck[] {
  return Object.entries(checks).flatMap(([name, check]) => (check ? { name, ...check } : []));
}

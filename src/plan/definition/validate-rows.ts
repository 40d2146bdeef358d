// The parts of a change that only the table's rows can answer.
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import type { AddFile } from "../../delta/actions.js";
import { projectState, type Snapshot, withOwnFiles } from "../../delta/table-state.js";
import type { DefinitionDiff } from "../../diff/diff-definition.js";
import type { DataCheck } from "../../diff/findings.js";
import { CONVERT_BY_JOB } from "../../diff/type-changes.js";
import type { PreparedOperation } from "../../engine/engine.js";
import type { Source } from "../../engine/source.js";
import type { TableManifest } from "../../manifest/model.js";
import type { PlanContext } from "../context.js";

export interface RowValidation {
  readonly problems: readonly Diagnostic[];
  /** The rewrite, ready to commit, when the diff has one and there are no problems. */
  readonly rewrite?: PreparedOperation;
}

/** Starts the engine only for a diff with checks or a rewrite. */
export async function validateRows(
  context: Pick<PlanContext, "engine">,
  manifest: TableManifest,
  snapshot: Snapshot,
  diff: DefinitionDiff,
  willCommit: boolean,
): Promise<RowValidation> {
  const oldRows = projectState(snapshot.location, diff.oldRows, snapshot);
  const tryChecks = (checks: readonly DataCheck[], derive?: Source["derive"]): Promise<Diagnostic[]> =>
    countViolations(context, manifest, { input: { kind: "table", table: oldRows }, derive }, checks);
  const problems = await tryChecks(diff.checks.ofOldValues);
  if (diff.fileWork?.kind !== "rewrite" || problems.length > 0) return { problems };

  const files = filesToRewrite(diff, await snapshot.files());
  try {
    const operation = {
      kind: "rewrite",
      from: diff.fileWork.files === "all" ? oldRows : withOwnFiles(oldRows, files),
      target: projectState(snapshot.location, diff.firstCommit, snapshot),
      columns: diff.fileWork.columns,
      sameRows: diff.fileWork.sameRows,
      settings: manifest.write,
    } as const;
    return { problems, rewrite: await (await context.engine()).prepare(operation, { willCommit }) };
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    const broken = diff.checks.ofNewValues.filter(({ code }) => code === error.code);
    const counted = (await tryChecks(broken, diff.checks.newValues)).filter(
      ({ code }) => code === error.code,
    );
    return { problems: counted.length > 0 ? counted : [failedRewrite(error, manifest)] };
  }
}

async function countViolations(
  context: Pick<PlanContext, "engine">,
  manifest: TableManifest,
  rows: Source,
  checks: readonly DataCheck[],
): Promise<Diagnostic[]> {
  const problems: Diagnostic[] = [];
  for (const check of checks) {
    try {
      const violations = await (await context.engine()).open({ ...rows, where: check.violatedWhere });
      const count = await violations.count().finally(() => violations.close());
      if (count > 0) problems.push(violation(check, count, manifest));
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      problems.push(error.toDiagnostic(check.position));
    }
  }
  return problems;
}

function failedRewrite(error: DeltaformError, manifest: TableManifest): Diagnostic {
  const diagnostic = error.toDiagnostic(manifest.at("columns"));
  return {
    ...diagnostic,
    message: `Table ${manifest.name} cannot be rewritten. ${diagnostic.message}`,
    // The engine's advice is for a job, which has expressions to convert with.
    ...(error.code === "value-does-not-fit" && {
      fix: `Choose a type that holds it, or correct such values in an earlier apply. ${CONVERT_BY_JOB}`,
    }),
  };
}

export function filesToRewrite({ fileWork }: DefinitionDiff, files: readonly AddFile[]): readonly AddFile[] {
  if (fileWork?.kind !== "rewrite") return [];
  return fileWork.files === "all" ? files : files.filter((file) => file.deletionVector);
}

function violation(
  { code, complaint, fix, position }: DataCheck,
  count: number,
  manifest: TableManifest,
): Diagnostic {
  const message = `In table ${manifest.name}, ${plural(count, "row")} ${count === 1 ? complaint.one : complaint.many}.`;
  return { severity: "error", code, message, fix, ...position };
}

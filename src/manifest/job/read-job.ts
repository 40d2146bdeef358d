import type { JobAction, JobMode } from "../../operations/job-action.js";
import type { Declaration } from "../declarations.js";
import { MAX_NAME_LENGTH } from "../limits.js";
import type { JobManifest, SourceManifest } from "../model.js";
import type { DeclaredNames } from "../query/declared-names.js";
import { checkDialectOfViews } from "../query/dialects.js";
import type { DeclaredTable } from "../table/names.js";
import { compact, readLabels, readNames, readRowLimit, refuseWithout } from "../values.js";
import type { Variables } from "../variables.js";
import type { Value } from "../yaml/value.js";
import { checkKeysOfMode, checkRequiredKeys, readAction } from "./action.js";
import { readBadRows } from "./bad-rows.js";
import { readProgress } from "./progress.js";
import { readSource } from "./source.js";
import { writtenJob } from "./written.js";

/**
 * As much of a job as could be read. A job with mistakes still takes part in the checks between jobs, such as for
 * cycles.
 */
export interface JobDeclaration {
  readonly name: string;
  readonly document: Value;
  readonly target: string | undefined;
  readonly source: SourceManifest | undefined;
  readonly quarantine: string | undefined;
  readonly manifest: Omit<JobManifest, "dependsOn"> | undefined;
}

export function readJob(
  { document, isComplete, item }: Declaration,
  names: DeclaredNames,
  variables: Variables,
): JobDeclaration {
  if (isComplete) checkRequiredKeys(document);
  const name = readJobName(document.get("name")) ?? "";
  const table = resolveTarget(document.get("target"), names);
  const mode = document.get("mode").choice<JobMode>();
  if (mode && isComplete) checkKeysOfMode(document, mode);
  const source = readSource(document.get("source"), names, { variables });
  checkDialectOfViews(document.get("source"), source);
  const action =
    mode && readAction(document, mode, table ?? { name: "The target", schema: undefined }, variables);
  if (action && table) checkAgainstTable(document, action, table);
  const badRows = readBadRows(document, action, source, names.tables);
  const rest = compact({
    name,
    renamedFrom: readJobName(document.get("renamedFrom")),
    description: document.get("description").text(),
    source,
    ...readProgress(document, action, source),
    guards: readGuards(document),
    badRows,
    sample: document.get("sample").number(),
    engine: document.get("engine").choice<NonNullable<JobManifest["engine"]>>(),
    allow: readNames(document.get("allow")) ?? [],
    ...readLabels(document),
    forEachItem: item,
    written: writtenJob(document, source),
    at: document.at,
  });
  const target = table?.name;
  return {
    name,
    document,
    target,
    source,
    quarantine: badRows?.quarantine,
    manifest: action && target ? { ...rest, target, action } : undefined,
  };
}

function resolveTarget(value: Value, names: DeclaredNames): DeclaredTable | undefined {
  if (!names.isView(value.text() ?? "")) return names.tables.resolve(value);
  return value.error("unknown-table", `${value.text()} is a view, which stores no rows.`, "Name a table.");
}

function readJobName(value: Value): string | undefined {
  const name = value.text();
  if (
    name !== undefined &&
    (name.length > MAX_NAME_LENGTH || !/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u.test(name))
  ) {
    value.error(
      "invalid-name",
      `"${name}" cannot be a job's name.`,
      "Use letters, digits, _, - and dots, as in load-orders.",
    );
  }
  return name;
}

function readGuards(job: Value): JobManifest["guards"] {
  const guards = job.get("guards");
  if (["update", "delete", "restore"].includes(job.get("mode").text() ?? "")) {
    refuseWithout(guards, ["minSourceRows"], "a mode that has a source");
  }
  return compact({
    maxDeleted: readRowLimit(guards.get("maxDeleted")),
    maxUpdated: readRowLimit(guards.get("maxUpdated")),
    minSourceRows: guards.get("minSourceRows").number(),
  });
}

function checkAgainstTable(
  job: Value,
  action: JobAction,
  { name, document, isQuarantine }: DeclaredTable,
): void {
  if (isQuarantine) {
    job
      .get("target")
      .error(
        "conflicting-keys",
        `${name} is a quarantine, so it cannot be a job's target.`,
        "Declare a table of its own for badRows.quarantine.",
      );
  }
  if (action.mode === "overwrite" && action.overwriteSchema && document.get("columns").isUsable) {
    job
      .get("overwriteSchema")
      .keyError(
        "conflicting-keys",
        `overwriteSchema would undo the columns that ${name} declares.`,
        "Change the table's columns instead, or remove them from its manifest.",
      );
  }
}

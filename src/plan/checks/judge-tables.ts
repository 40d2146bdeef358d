// Runs a check on given versions of its tables. The plan, the apply and the `check` command all come here.
import type { Diagnostic, SourcePosition } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { stableHash } from "../../core/hash.js";
import { fileKey } from "../../delta/log/replay.js";
import type { TableState } from "../../delta/table-state.js";
import { formatType } from "../../delta/types.js";
import { positionOfCheck } from "../../diff/desired-checks.js";
import type { RowReader } from "../../engine/engine.js";
import { changeBetween, type TableChange, wholeTableChange } from "../../engine/table-change.js";
import type { TableManifest } from "../../manifest/model.js";
import { runCheck, tablesRead } from "../../operations/checks/run-check.js";
import type { NamedCheck } from "../../operations/checks/stored-checks.js";
import { cannotRun, unknownResult, type Verdict } from "../../operations/checks/verdict.js";

export interface Judging {
  /** Started only if rows must be read. */
  engine(): Promise<RowReader>;
  /** How many failing rows to keep. */
  readonly sample?: number;
  readonly signal?: AbortSignal;
}

export interface TableVersions {
  /** Undefined if the table does not exist. */
  readonly after: TableState | undefined;
  /** A version at which the check held. Without one, every row is read. */
  readonly before?: TableState;
  /** Why it cannot be read. */
  readonly failure?: Diagnostic;
}

/** `versions` lacks a table that is not declared. */
export async function judgeTables(
  { engine, sample, signal }: Judging,
  manifest: TableManifest,
  check: NamedCheck,
  versions: ReadonlyMap<string, TableVersions>,
): Promise<Verdict> {
  const table = manifest.name;
  const reader: RowReader = {
    open: async (source) => (await engine()).open(source),
    stage: async (inputs, query) => (await engine()).stage(inputs, query),
  };
  try {
    const changes = new Map<string, TableChange>();
    for (const name of tablesRead(table, check.rule)) {
      const { before, after, failure } = versions.get(name) ?? {};
      if (failure)
        throw new DeltaformError(
          failure.code,
          `${reads(manifest, check, name)}. ${failure.message}`,
          failure,
        );
      if (!after) return await withoutTable(manifest, check, name, versions);
      const isSameTable = before?.metadata.id === after.metadata.id;
      changes.set(name, isSameTable ? await changeBetween(before, after) : wholeTableChange(after));
    }
    const changeOf = (name: string): TableChange => changes.get(name) as TableChange;
    const at = (line: number = 1): SourcePosition => manifest.at("checks", check.name, "sql", line);
    return placed(await runCheck(check, { reader, table, changeOf, sample, at }), manifest);
  } catch (error) {
    signal?.throwIfAborted();
    if (!(error instanceof DeltaformError)) throw error;
    return placed(cannotRun(table, check, error), manifest);
  }
}

/** Points a verdict's diagnostic at the check's place in the manifest, unless it points into its query. */
export function placed(verdict: Verdict, manifest: TableManifest): Verdict {
  const { result, diagnostic } = verdict;
  return diagnostic && diagnostic.file === undefined
    ? { result, diagnostic: { ...diagnostic, ...positionOfCheck(manifest, result.name) } }
    : verdict;
}

/** Equal for tables that have the same rows under the same columns, so that a verdict on them still holds. */
export async function digestOf(tables: readonly (TableState | undefined)[]): Promise<string> {
  const contents = tables.map(async (table) => ({
    files: table && (await table.files()).map((file) => fileKey(table.location, file)).sort(),
    columns: table?.schema.fields.map(({ name, type }) => [name, formatType(type)]),
  }));
  return stableHash(await Promise.all(contents));
}

/** A table that waits for its first input is no obstacle until the check's own table has rows. */
async function withoutTable(
  manifest: TableManifest,
  check: NamedCheck,
  missing: string,
  versions: ReadonlyMap<string, TableVersions>,
): Promise<Verdict> {
  if (!versions.has(missing)) {
    throw new DeltaformError(
      "invalid-check",
      `${reads(manifest, check, missing)}, which the project does not declare.`,
      {
        fix: "Declare that table, or apply without --only to give the table the checks that its manifest declares.",
      },
    );
  }
  const message = `Check ${check.name} of ${manifest.name} was not run, because ${missing} does not exist yet.`;
  const fix = `Apply the manifest of ${missing}, and the job that gives it its columns if it declares none.`;
  if ((await versions.get(manifest.name)?.after?.files())?.length)
    throw new DeltaformError("table-not-found", message, { fix });
  const diagnostic = { severity: "warning", code: "check-not-run", message, fix } as const;
  return placed({ result: unknownResult(manifest.name, check), diagnostic }, manifest);
}

function reads({ name }: TableManifest, check: NamedCheck, table: string): string {
  return `Check ${check.name} of ${name} reads ${table}`;
}

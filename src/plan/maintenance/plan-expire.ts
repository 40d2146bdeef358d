import { DAY, formatDuration, HOUR, MINUTE } from "../../core/duration.js";
import { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import { plural } from "../../core/text.js";
import type { CommitInfo } from "../../delta/actions.js";
import { assertWritable, isFeatureEnabled } from "../../delta/features.js";
import { fileBounds, totalLiveRows } from "../../delta/files/statistics.js";
import { loadSnapshot } from "../../delta/snapshot.js";
import type { TableState } from "../../delta/table-state.js";
import { findField, formatName, formatType } from "../../delta/types.js";
import type { PreparedOperation } from "../../engine/engine.js";
import { filesThatMayMatch } from "../../engine/file-skipping.js";
import type { TableManifest } from "../../manifest/model.js";
import { checkPredicate } from "../../sql/check.js";
import { compileCertainMatch } from "../../sql/skipping.js";
import { hazardRaiser } from "../hazards.js";
import { excessDeletion } from "../review.js";
import type { Task, TaskResult } from "../task.js";
import { expiryTime, type MaintainedTable } from "./inputs.js";
import type { ExpireStep } from "./steps.js";

type RowRetention = NonNullable<TableManifest["retention"]["rows"]>;

const FIRST_DAY = Date.parse("0001-01-01T00:00:00Z");

export async function planExpire(maintained: MaintainedTable): Promise<Task | undefined> {
  const { context, manifest, state, filesChange } = maintained;
  const rule = manifest.retention.rows;
  if (!rule) return undefined;
  assertDeletable(manifest, state);
  const now = expiryTime(context);
  const where = expiredRows(state, rule, now);
  const deleted = filesChange ? undefined : await countExpired(maintained, where);
  if (deleted === 0) return undefined;

  const run = async (commitInfo: CommitInfo): Promise<TaskResult> => {
    const snapshot = await loadSnapshot(context.store, manifest.location);
    const condition = expiredRows(snapshot, rule, now);
    if ((await countFromLog(snapshot, condition)) === 0) return { step: undefined };
    const written = await withDeletion(maintained, snapshot, condition, (deletion) => {
      const excess = excessDeletion(
        context.reviewed,
        expireStep(manifest, rule, condition, deletion.rows.deleted),
      );
      if (excess) throw excess;
      return deletion.commit({ snapshot, commitInfo });
    });
    if (written.version === undefined) return { step: undefined };
    return {
      step: expireStep(manifest, rule, condition, written.rows.deleted),
      version: written.version,
      written,
    };
  };
  return { step: expireStep(manifest, rule, where, deleted), pins: rule, run };
}

function assertDeletable({ name }: TableManifest, table: TableState): void {
  assertWritable(table);
  if (!isFeatureEnabled(table, "appendOnly")) return;
  throw new DeltaformError("append-only", `Table "${name}" is append-only, so its rows cannot expire.`, {
    fix: "Remove retention.rows, or set the property delta.appendOnly to false.",
  });
}

/** The cut-off moves in steps, so that a plan stays empty in between. No row goes before its time. */
function expiredRows({ schema }: TableState, { column, keep }: RowRetention, now: number): string {
  const field = findField(schema, column);
  if (!field) {
    const names = schema.fields.map(({ name }) => name);
    throw new DeltaformError("unknown-column", `The table has no column ${column} to tell a row's age.`, {
      fix: didYouMean(column, names),
    });
  }
  const step = [DAY, HOUR].find((length) => keep >= length) ?? MINUTE;
  const cutoff = new Date(Math.max(FIRST_DAY, Math.floor((now - keep) / step) * step)).toISOString();
  const [day, time] = [cutoff.slice(0, 10), cutoff.slice(11, 19)];
  const literals: Readonly<Record<string, string>> = {
    date: `DATE '${day}'`,
    timestamp: `TIMESTAMP '${day} ${time}Z'`,
    timestamp_ntz: `TIMESTAMP_NTZ '${day} ${time}'`,
  };
  const literal = literals[field.type.kind];
  if (literal) return `${formatName(field.name)} < ${literal}`;
  throw new DeltaformError(
    "invalid-value",
    `${field.name} is of type ${formatType(field.type)}, which gives no age.`,
    {
      fix: "Name a date or timestamp column.",
    },
  );
}

async function countExpired(maintained: MaintainedTable, where: string): Promise<number | undefined> {
  const logged = await countFromLog(maintained.state, where);
  if (logged !== undefined || !maintained.context.preview) return logged;
  return withDeletion(maintained, maintained.state, where, async ({ rows }) => rows.deleted);
}

/** Undefined unless the log shows of every file that all of its rows have expired, or none. */
async function countFromLog(table: TableState, where: string): Promise<number | undefined> {
  const predicate = checkPredicate(where, { relations: [{ schema: table.schema }] });
  const files = filesThatMayMatch(table, await table.files(), predicate);
  const [goesWhole, boundsOf] = [compileCertainMatch(predicate), fileBounds(table)];
  return files.every((file) => goesWhole(boundsOf(file))) ? totalLiveRows(files) : undefined;
}

async function withDeletion<Result>(
  { context, manifest }: MaintainedTable,
  target: TableState,
  where: string,
  use: (deletion: PreparedOperation) => Promise<Result>,
): Promise<Result> {
  const engine = await context.engine();
  const deletion = await engine.prepare({
    kind: "delete",
    target,
    where,
    expiry: true,
    settings: manifest.write,
  });
  try {
    return await use(deletion);
  } finally {
    await deletion.close();
  }
}

function expireStep(
  { name }: TableManifest,
  { keep }: RowRetention,
  where: string,
  deleted: number | undefined,
): ExpireStep {
  const message = `Deletes ${deleted === undefined ? "the rows" : plural(deleted, "row")} where ${where}.`;
  return {
    table: name,
    action: "expire",
    reason: `rows are kept for ${formatDuration(keep)}`,
    where,
    rows: deleted === undefined ? null : { inserted: 0, updated: 0, deleted },
    hazards: [hazardRaiser(name, [], [])("deletes-rows", message)],
  };
}

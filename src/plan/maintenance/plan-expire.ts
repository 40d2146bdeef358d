import { DAY, formatDuration, HOUR, MINUTE } from "../../core/duration.js";
import { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import { plural } from "../../core/text.js";
import { assertWritable, isFeatureEnabled } from "../../delta/features.js";
import { fileBounds, totalLiveRows } from "../../delta/files/statistics.js";
import type { TableState } from "../../delta/table-state.js";
import { findField, formatName, formatType } from "../../delta/types.js";
import type { PreparedOperation } from "../../engine/engine.js";
import { filesThatMayMatch } from "../../engine/file-skipping.js";
import type { RowRetention, TableManifest } from "../../manifest/model.js";
import { checkPredicate } from "../../sql/check.js";
import { compileCertainMatch } from "../../sql/skipping.js";
import type { PlanContext } from "../context.js";
import { hazardRaiser } from "../hazards.js";
import type { ExpireStep } from "../plan.js";
import type { Task } from "../task.js";
import { expiryTime, type MaintainedTable } from "./inputs.js";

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

  return {
    kind: "expire",
    step: expireStep(manifest, rule, where, deleted),
    work: { manifest, rule, now },
    idInputs: rule,
  };
}

function assertDeletable({ name }: TableManifest, table: TableState): void {
  assertWritable(table);
  if (!isFeatureEnabled(table, "appendOnly")) return;
  throw new DeltaformError("append-only", `Table "${name}" is append-only, so its rows cannot expire.`, {
    fix: "Remove retention.rows, or set the property delta.appendOnly to false.",
  });
}

/** The cut-off moves in steps, so that a plan stays empty in between. No row goes before its time. */
export function expiredRows({ schema }: TableState, { column, keep }: RowRetention, now: number): string {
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

async function countExpired(
  { context, manifest, state }: MaintainedTable,
  where: string,
): Promise<number | undefined> {
  const logged = await countFromLog(state, where);
  if (logged !== undefined || !context.preview) return logged;
  const deletion = await prepareExpiry(context, manifest, state, where);
  await deletion.close();
  return deletion.rows.deleted;
}

/** Undefined unless the log shows of every file that all of its rows have expired, or none. */
export async function countFromLog(table: TableState, where: string): Promise<number | undefined> {
  const predicate = checkPredicate(where, { relations: [{ schema: table.schema }] });
  const files = filesThatMayMatch(table, await table.files(), predicate);
  const [goesWhole, boundsOf] = [compileCertainMatch(predicate), fileBounds(table)];
  return files.every((file) => goesWhole(boundsOf(file))) ? totalLiveRows(files) : undefined;
}

export async function prepareExpiry(
  context: PlanContext,
  { write: settings }: TableManifest,
  target: TableState,
  where: string,
): Promise<PreparedOperation> {
  return (await context.engine()).prepare({ kind: "delete", target, where, expiry: true, settings });
}

export function expireStep(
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

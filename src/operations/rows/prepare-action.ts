import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { projectState, type TableState } from "../../delta/table-state.js";
import type { StructType } from "../../delta/types.js";
import type { WriteSettings } from "../../engine/compression.js";
import type { Engine, PreparedOperation, PrepareOptions } from "../../engine/engine.js";
import { formatOfName } from "../../engine/file-names.js";
import type { Replacement, RowOperation } from "../../engine/operation.js";
import type { Source } from "../../engine/source.js";
import { checkPredicate } from "../../sql/check.js";
import type { SqlParameters } from "../../sql/parameters.js";
import { requiredConditions } from "../checks/stored-checks.js";
import { mergeSchema, overwriteSchema } from "../definition/merge-schema.js";
import type { JobAction, LoadAction, WriteAction } from "../job-action.js";
import { type BadRows, countOf } from "../quarantine/bad-rows.js";
import { findsEveryBadRow, rowUse } from "../quarantine/row-rules.js";
import type { SideFiles } from "../runs/record.js";
import type { SideFilesUpdate } from "../runs/side-files.js";
import { columnReadings, columnUse, expressionUse, fieldUse } from "./column-use.js";
import type { Load } from "./events.js";
import { keptColumnWarnings } from "./kept-columns.js";
import { isUpsert, mergeShape, syncShape } from "./merges.js";
import { renamedByPosition, typedFor, withEvenFiles } from "./open-source.js";
import { lowerScd2 } from "./scd2/scd2.js";
import { lowerScd3 } from "./scd3.js";
import { sequencedMerge } from "./sequenced-merge.js";
import {
  mayComeFromBadRow,
  type OpenedSource,
  plainReader,
  type SourceReader,
  screeningReader,
  withAllBadRows,
} from "./source-reader.js";
import { Staging } from "./staging.js";
import { expectedSchema, schemaFor, usedColumns } from "./target-schema.js";

export interface ActionRequest extends PrepareOptions {
  readonly action: JobAction;
  readonly target: TableState;
  readonly source?: Source;
  /** The values of `:name`, the same as the engine was opened with. */
  readonly parameters: SqlParameters;
  readonly settings?: WriteSettings;
  /** Column paths that schema merging must never bring back. */
  readonly retired?: readonly (readonly string[])[];
  /** How many batches this run has committed already. */
  readonly batchIndex?: number;
  /** From the job's last run. */
  readonly sideFiles?: SideFiles;
  /** Opens the source for its columns only, and loads no rows. */
  readonly skipsRows?: boolean;
  /** Leaves bad rows out and hands them back, where otherwise they are an error. */
  readonly setsAside?: boolean;
}

export interface PreparedAction {
  readonly operation: PreparedOperation;
  /** The table with the definition that the action leaves it. */
  readonly target: TableState;
  /** The number of rows in the source. The operation may have been given fewer, such as the newest of each key. */
  readonly sourceRows: number;
  readonly sideFiles?: SideFilesUpdate;
  /** With `setsAside`, if the source has any. */
  readonly badRows?: BadRows;
  /** What the readers noticed in the source. */
  readonly warnings: readonly Diagnostic[];
  close(): Promise<void>;
}

/** Works out exactly what an action would do, ready to commit. */
export async function prepareAction(engine: Engine, request: ActionRequest): Promise<PreparedAction> {
  const { action, target, settings, willCommit, countsColumns } = request;
  if (action.mode === "update" || action.mode === "delete") {
    const rows = action.mode === "update" ? { kind: action.mode, set: action.set } : { kind: action.mode };
    const operation = await engine.prepare(
      { ...rows, where: action.where, target, settings },
      { willCommit, countsColumns },
    );
    return { operation, target, sourceRows: 0, warnings: [], close: () => operation.close() };
  }
  if (action.mode === "restore" || !request.source) throw new Error(`Mode ${action.mode} moves no rows.`);

  const { source, setsAside } = request;
  if (setsAside && !(engine.screen && findsEveryBadRow(action, target)))
    return prepareScreened(engine, action, source, request);
  // A column that only `types` names is checked, but not written.
  const mayStream = readsSourceOnce(action, willCommit) && !source.types?.fields.length;
  try {
    return await prepareLoadAction(engine, action, { ...source, mayStream }, request);
  } catch (error) {
    if (setsAside) throw error;
    throw await withAllBadRows(error, engine, source, async (read) => {
      const { opened, target } = await openTyped(read, action, source, request);
      // The checks report their own failures, and may tolerate some.
      return (await opened.rows({ target, conditions: [], use: rowUse(action) })).badRows;
    });
  }
}

function prepareScreened(
  engine: Engine,
  action: LoadAction,
  source: Source,
  request: ActionRequest,
): Promise<PreparedAction> {
  return prepareLoadAction(engine, action, { ...source, isThorough: true }, request, screeningReader(engine));
}

/** Whether the action reads every value of its source exactly once, so that text need not be staged first. */
function readsSourceOnce(action: LoadAction, willCommit: boolean = false): boolean {
  if (action.mode === "merge") return isUpsert(action) && !action.sequenceBy;
  return action.mode === "sync" || ("byPosition" in action && willCommit);
}

async function prepareLoadAction(
  engine: Engine,
  action: LoadAction,
  source: Source,
  request: ActionRequest,
  read: SourceReader = plainReader(engine),
): Promise<PreparedAction> {
  const { settings, willCommit, countsColumns, parameters } = request;
  const staging = new Staging(engine);
  let typed: TypedSource | undefined;
  const release = async (): Promise<void> => {
    await staging.close();
    await typed?.opened.close();
  };
  let load: Load | undefined;
  // By message, since a source may be opened more than once.
  const warnings = new Map<string, Diagnostic>();
  const onWarning = (warning: Diagnostic): void => void warnings.set(warning.message, warning);
  try {
    typed = await openTyped(read, action, { ...source, onWarning }, request);
    const { target, rules } = typed;
    const conditions = request.setsAside ? requiredConditions(target.metadata) : [];
    const { good, badRows } = await typed.opened.rows({ target, conditions, use: rowUse(action) });
    const isFeed = source.input.kind === "changes";
    const incidental = Object.values(source.metadata ?? {}).filter((name) => name !== undefined);
    load = { staging, source: good, target, rules, parameters, isFeed, incidental };
    const { lowered, sideFiles } = await lower(load, action, request);
    const operation = await engine.prepare({ ...lowered, settings }, { willCommit, countsColumns });
    if (load.source.isUnchecked && operation.sourceRows !== (await load.source.count())) {
      await operation.close();
      throw new Error("The streamed rows are not all the rows.");
    }
    const isStaged = "source" in lowered && lowered.source !== load.source;
    const close = async (): Promise<void> => {
      await operation.close();
      await release();
    };
    const sourceRows = isStaged ? await load.source.count() : operation.sourceRows;
    return {
      operation,
      target,
      sourceRows,
      sideFiles,
      ...(badRows && countOf(badRows) > 0 && { badRows }),
      warnings: [...warnings.values(), ...keptColumnWarnings(load, action, operation)],
      close,
    };
  } catch (error) {
    await release();
    // Screening takes every form that the two readings below do, so it can follow at once.
    const mayHaveBadRow =
      load?.source.isUnchecked || mayComeFromBadRow(error) || mayComeFromParquet(error, source);
    if (request.setsAside && !source.isThorough && mayHaveBadRow)
      return prepareScreened(engine, action, source, request);
    // Streamed CSV is read in its plainest form only, so any failure may be its own. Staging takes more forms of a
    // value, and names the line of a bad one.
    if (load?.source.isUnchecked)
      return prepareLoadAction(engine, action, { ...source, mayStream: false }, request);
    if (source.isThorough || !mayComeFromParquet(error, source)) throw error;
    return prepareLoadAction(
      engine,
      action,
      { ...source, mayStream: false, isThorough: true },
      request,
    ).catch((second: unknown) => {
      throw second instanceof DeltaformError && EXPLAINS_NOTHING.includes(second.code) ? error : second;
    });
  }
}

/** The failures that a thorough reading of Parquet may avoid, or trace to their file and column. */
const PARQUET_FAILURES = [
  "value-does-not-fit",
  "lossy-value",
  "incompatible-type",
  "invalid-cast",
  "damaged-file",
  "query-failed",
];
const EXPLAINS_NOTHING = ["query-failed", "unsupported-on-spark", "spark-cannot-see"];

function mayComeFromParquet(error: unknown, { input }: Source): boolean {
  if (!(error instanceof DeltaformError) || !PARQUET_FAILURES.includes(error.code)) return false;
  if (input.kind === "sql")
    return Object.values(input.inputs).some((inner) => mayComeFromParquet(error, inner));
  // An archive's name does not tell the format of its members.
  return (
    input.kind === "files" &&
    input.files.some(({ path }) => (input.format ?? formatOfName(path) ?? "parquet") === "parquet")
  );
}

interface TypedSource extends Pick<Load, "target" | "rules"> {
  readonly opened: OpenedSource;
}

/** Opens the source in the table's types, and gives the table the columns that the action adds to it. */
async function openTyped(
  read: SourceReader,
  action: LoadAction,
  source: Source,
  request: ActionRequest,
): Promise<TypedSource> {
  const { target, retired = [] } = request;
  const replacesSchema = action.mode === "overwrite" && action.overwriteSchema;
  // The types that are about to be replaced must not constrain the new ones.
  const parsedAs = replacesSchema ? { ...target.schema, fields: [] } : expectedSchema(action, target.schema);
  const byPosition = "byPosition" in action && action.byPosition;
  // A column that a file lacks may be null in a new row. In an update, that null would overwrite a value.
  const allowsGaps = "byPosition" in action && !byPosition && action.missingColumns === "fill";
  const strict = allowsGaps ? source : withEvenFiles(source);
  const wanted = byPosition
    ? await renamedByPosition(read, { ...strict, uses: expressionUse(source) }, parsedAs)
    : parsedAs;
  const table = byPosition ? wanted : target.schema;
  const used: Source = {
    ...strict,
    ...(request.skipsRows && { where: "false" }),
    uses: columnUse(action, source, table, retired),
    takesFieldsOf: fieldUse(action, source),
    readingOf: columnReadings(action, source, table),
  };
  const opened = await read(typedFor(used, wanted));
  try {
    return { opened, ...fitTarget(action, source, request, { schema: opened.schema, parsedAs }) };
  } catch (error) {
    await opened.close();
    throw error;
  }
}

function fitTarget(
  action: LoadAction,
  source: Source,
  { target, parameters, retired = [], skipsRows }: ActionRequest,
  { schema, parsedAs }: Readonly<Record<"schema" | "parsedAs", StructType>>,
): Pick<Load, "target" | "rules"> {
  if (skipsRows && source.where !== undefined)
    checkPredicate(source.where, { relations: [{ schema }], parameters });
  const replacesSchema = action.mode === "overwrite" && action.overwriteSchema;
  const byPosition = "byPosition" in action && action.byPosition;
  const offered = (): StructType => schemaFor(action, source, schema, parsedAs);
  const merged = action.mergeSchema ? mergeSchema(target, offered(), { retired }) : target;
  const definition = replacesSchema ? overwriteSchema(target, offered(), retired) : merged;
  // The table has taken all that the source offers, so whatever it still lacks is retired, at any depth.
  const takesAll = (action.mergeSchema || replacesSchema) && !byPosition;
  const extraColumns = takesAll && retired.length > 0 ? "ignore" : action.extraColumns;
  const { missingColumns } = action;
  return {
    target: definition === target ? target : projectState(target.location, definition, target),
    rules: { extraColumns, missingColumns, usedColumns: usedColumns(action, source, retired) },
  };
}

async function lower(
  load: Load,
  action: LoadAction,
  request: ActionRequest,
): Promise<{ lowered: RowOperation; sideFiles?: SideFilesUpdate }> {
  const { source, target, rules, incidental } = load;
  const merge = { kind: "merge", source, target, ...rules, incidentalColumns: incidental } as const;
  switch (action.mode) {
    case "merge": {
      const shape = mergeShape(action);
      return {
        lowered: {
          ...merge,
          ...(action.sequenceBy ? await sequencedMerge(load, shape, action.sequenceBy) : shape),
        },
      };
    }
    case "sync":
      return { lowered: { ...merge, ...syncShape(action) } };
    case "scd2": {
      const scd2 = await lowerScd2(load, action, request);
      return { lowered: { ...merge, ...scd2.merge }, sideFiles: scd2.sideFiles };
    }
    case "scd3":
      return { lowered: { ...merge, ...(await lowerScd3(load, action)) } };
    default: {
      const replace = replacement(action, request.target);
      return { lowered: { kind: "write", source, target, ...rules, replace, byPosition: action.byPosition } };
    }
  }
}

function replacement(action: WriteAction, present: TableState): Replacement {
  if (action.mode !== "overwrite") return { kind: "nothing" };
  if (action.replaceWhere !== undefined) return { kind: "where", predicate: action.replaceWhere };
  return action.partitionOverwrite === "dynamic"
    ? { kind: "sourcePartitions" }
    : { kind: "everything", of: present };
}

import type { AddFile } from "../../../delta/actions.js";
import { physicalName } from "../../../delta/column-mapping.js";
import { listChanges } from "../../../delta/files/change-feed.js";
import { partitionColumns, partitionValue } from "../../../delta/files/partition-values.js";
import { fileLocation } from "../../../delta/files/paths.js";
import { formatScalar } from "../../../delta/files/values.js";
import { readHistory } from "../../../delta/history.js";
import { tableProperties } from "../../../delta/properties.js";
import { mapFields } from "../../../delta/schema-walk.js";
import {
  committedVersionOf,
  type Snapshot,
  type TableDefinition,
  type TableState,
} from "../../../delta/table-state.js";
import { type DataType, type Field, quoteName, type StructType } from "../../../delta/types.js";
import { cast, field, lambda, mapEntries, nullOf, sparkType, struct } from "../../../sql/spark/values.js";
import { sameType } from "../../../sql/typing/sql-type.js";
import type { ChangesInput } from "../../source.js";
import { FEED_FIELDS, feedFieldsFor, sourceSchema } from "../../table-columns.js";
import type { Options } from "../connect/messages.js";
import { unsupported } from "../errors.js";
import { fixedRows, type Rows, selectList } from "../relation.js";
import type { StepSession } from "../step-session.js";
import { FILE_CONSTANTS, keepFiles, readFiles } from "./read-files.js";

type NameOf = (field: Field) => string;

export async function tableRows(step: StepSession, table: TableState): Promise<Rows> {
  return fixedRows(sourceSchema(table.schema.fields), await selectTable(step, table));
}

export async function selectTable(step: StepSession, table: TableState): Promise<string> {
  const whole = committedVersionOf(table);
  if (whole) return reshaped(table, whole, await readVersion(step, whole));
  const files = await table.files();
  if (files.length === 0) return noRows(table.schema.fields);
  if (!files.some((file) => file.deletionVector)) return selectFiles(step, table, files);
  if (!table.partOf)
    throw unsupported(
      "read a table with deletion vectors before its clone or restore is applied",
      "Apply that first",
    );
  const locations = files.map(({ path }) => fileLocation(table.location, path));
  return reshaped(
    table,
    table.partOf,
    `(${keepFiles(step, await readVersion(step, table.partOf), locations)})`,
  );
}

export async function changeRows(step: StepSession, { table, fromVersion }: ChangesInput): Promise<Rows> {
  const fields = [...table.schema.fields, ...feedFieldsFor(table)];
  const schema = sourceSchema(fields);
  if (!committedVersionOf(table)) return fixedRows(schema, noRows(fields));
  if (fromVersion === undefined) return fixedRows(schema, await asInserts(step, table));
  // For its refusals: of a feed that was off, has expired, or spans a change of schema.
  await listChanges(step.options.store, table, fromVersion);
  const range = {
    readChangeFeed: "true",
    startingVersion: String(fromVersion),
    endingVersion: String(table.version),
  };
  return fixedRows(
    schema,
    `SELECT ${selectList(fields.map(ownColumn))} FROM ${await readDelta(step, table, range)}`,
  );
}

async function asInserts(step: StepSession, table: Snapshot): Promise<string> {
  let time = "NULL";
  for await (const { timestamp } of readHistory(step.options.store, table, { limit: 1 }))
    time = `${Math.floor(timestamp)}L`;
  const values = ["'insert'", `${table.version}L`, `timestamp_millis(${time})`];
  const feed = FEED_FIELDS.map(({ name }, index) => ({ name, sql: values[index] ?? "" }));
  return `SELECT *, ${selectList(feed)} FROM (${await selectTable(step, table)})`;
}

function readVersion(step: StepSession, table: Snapshot): Promise<string> {
  return readDelta(step, table, { versionAsOf: String(table.version) });
}

async function readDelta(step: StepSession, table: Snapshot, options: Options): Promise<string> {
  await step.assertSees(table);
  return step.view({ read: { source: { format: "delta", paths: [step.path(table.location)], options } } });
}

/** Straight from Parquet: the files of new commits may since have been compacted away, and Delta cannot read a chosen few. */
async function selectFiles(step: StepSession, table: TableState, files: readonly AddFile[]): Promise<string> {
  const physical = physicalNames(table);
  const partitions = partitionColumns(table);
  const stored = table.schema.fields.filter(
    (own) => own.type.kind !== "void" && !partitions.some((column) => column.field === own),
  );
  const layout = mapFields({ kind: "struct", fields: stored }, (own) => ({ ...own, name: physical(own) }));
  const sources = files.map(({ path, partitionValues }) => ({
    location: fileLocation(table.location, path),
    constants: partitions.map((column) => {
      const value = partitionValue(partitionValues, column);
      return value === null ? null : formatScalar(value, column.field.type);
    }),
  }));
  const schema = layout.fields.map(({ name, type }) => `${quoteName(name)} ${sparkType(type)}`).join(", ");
  const from = await readFiles(step, sources, { format: "parquet", schema });
  const columns = table.schema.fields.map((own) => {
    const position = partitions.findIndex((column) => column.field === own);
    const sql =
      position >= 0
        ? `${FILE_CONSTANTS}[${position}]`
        : stored.includes(own)
          ? quoteName(physical(own))
          : "NULL";
    // A cast names a struct's fields by position.
    return { name: own.name, sql: cast(sql, own.type) };
  });
  return `SELECT ${selectList(columns)} FROM (${from})`;
}

/** The rows of `from`, which has the columns of `base`, under the definition `table`. */
function reshaped(table: TableDefinition, base: TableDefinition, from: string): string {
  const [wantedName, storedName] = [physicalNames(table), physicalNames(base)];
  const members = (wanted: StructType, stored: StructType, read: NameOf): { name: string; sql: string }[] => {
    const byStoredName = new Map(stored.fields.map((own) => [storedName(own).toLowerCase(), own]));
    return wanted.fields.map((own) => {
      const twin = byStoredName.get(wantedName(own).toLowerCase());
      return {
        name: own.name,
        sql: twin && twin.type.kind !== "void" ? value(read(twin), own.type, twin.type) : nullOf(own.type),
      };
    });
  };
  const value = (sql: string, wanted: DataType, stored: DataType): string => {
    if (table.schema === base.schema) return sql;
    if (wanted.kind === "struct" && stored.kind === "struct")
      return `CASE WHEN ${sql} IS NOT NULL THEN ${struct(members(wanted, stored, ({ name }) => field(sql, name)))} END`;
    if (wanted.kind === "array" && stored.kind === "array")
      return `transform(${sql}, ${lambda((item) => value(item, wanted.element, stored.element))})`;
    if (wanted.kind === "map" && stored.kind === "map")
      return mapEntries(
        sql,
        (key) => value(key, wanted.key, stored.key),
        (item) => value(item, wanted.value, stored.value),
      );
    return sameType(wanted, stored) ? sql : cast(sql, wanted);
  };
  return `SELECT ${selectList(members(table.schema, base.schema, ({ name }) => quoteName(name)))} FROM ${from}`;
}

function physicalNames({ metadata }: TableDefinition): NameOf {
  const { columnMappingMode } = tableProperties(metadata);
  return (own) => physicalName(own, columnMappingMode);
}

function ownColumn({ name, type }: Field): { name: string; sql: string } {
  return { name, sql: type.kind === "void" ? "NULL" : quoteName(name) };
}

export function noRows(fields: readonly Field[]): string {
  return `SELECT ${selectList(fields.map(({ name, type }) => ({ name, sql: nullOf(type) })))} WHERE false`;
}

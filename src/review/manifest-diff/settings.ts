// A manifest's keys as text, after templates and variables have had their say.
import { stringify } from "lossless-json";
import { formatBytes } from "../../core/bytes.js";
import { formatDuration } from "../../core/duration.js";
import { formatType } from "../../delta/types.js";
import type {
  JobManifest,
  PartialColumn,
  Project,
  TableManifest,
  ViewManifest,
} from "../../manifest/model.js";
import type { RowLimit } from "../../operations/checks/check.js";
import { describeCheck } from "../../operations/checks/describe-check.js";
import { engineOf } from "../../plan/engines.js";
import { variablesIn } from "../../progress/definition-hash.js";
import { sourceSettings } from "../../progress/sources/sources.js";
import { referenceSettings } from "../../progress/sources/table.js";
import { formatColumnPath } from "../../sql/column-path.js";
import { pathBelow } from "../../storage/location.js";
import type { SettingChange } from "./report.js";

export type Settings = ReadonlyMap<string, string>;

/** Values that say no more than leaving their key out. */
const DEFAULTS: Readonly<Record<string, string>> = {
  extraColumns: "error",
  missingColumns: "fill",
  sourceAlias: "source",
  targetAlias: "target",
  ifMissing: "error",
  changedFiles: "error",
  undeclaredColumns: "error",
  engine: "embedded",
};

export function changedSettings(before: Settings, after: Settings): SettingChange[] {
  return [...new Set([...after.keys(), ...before.keys()])]
    .map((key) => ({ key, from: before.get(key) ?? null, to: after.get(key) ?? null }))
    .filter(({ from, to }) => from !== to);
}

/** All that is not the table's definition. */
export function tableSettings(project: Project, table: TableManifest): Settings {
  const {
    write,
    optimize,
    retention,
    from,
    undeclaredColumns,
    maxProtocol,
    symlinkManifest,
    otherWriters,
    allow,
    tags,
    owner,
  } = table;
  return flatten({
    location: pathBelow(project.folder, table.location) ?? table.location,
    catalog: table.catalog && `${project.catalog}: ${table.catalog.name}`,
    write: { ...withFalse(write), targetFileSize: optional(write.targetFileSize, formatBytes) },
    optimize: optimize && true,
    "optimize.targetFileSize": optional(optimize?.targetFileSize, formatBytes),
    "optimize.zOrderBy": optimize?.zOrderBy,
    "optimize.where": optimize?.where,
    retention: {
      vacuum: retention.vacuum,
      rows: retention.rows && { ...retention.rows, keep: formatDuration(retention.rows.keep) },
    },
    from:
      from?.kind === "clone"
        ? { ...referenceSettings("clone", from.source, project.folder), shallow: from.shallow }
        : { parquet: from && true },
    ...{
      undeclaredColumns,
      maxProtocol,
      ...withFalse({ symlinkManifest }),
      otherWriters,
      allow,
      tags,
      owner,
    },
  });
}

/** The definition's keys as they are written, for a table whose columns the manifests do not tell. */
export function declaredDefinition(table: TableManifest): Settings {
  const { description, partitionBy, features, dropFeatures, protocol } = table;
  const asText = (values: Readonly<Record<string, string | null>>): object =>
    Object.fromEntries(Object.entries(values).map(([key, value]) => [key, String(value)]));
  return flatten({
    ...{ description, partitionBy, features, dropFeatures, protocol },
    columns: Object.fromEntries(table.columns?.map(({ name, type }) => [name, formatType(type)]) ?? []),
    ...Object.fromEntries(table.partialColumns?.flatMap(partialColumnKeys) ?? []),
    dropColumns: table.dropColumns.map(formatColumnPath),
    clusterBy: table.clusterBy?.map(formatColumnPath),
    constraints: asText(table.constraints),
    checks: Object.fromEntries(
      Object.entries(table.checks ?? {}).map(([name, check]) => [
        name,
        check ? describeCheck(check) : "null",
      ]),
    ),
    properties: asText(table.properties),
    "retention.timeTravel": optional(table.retention.timeTravel, formatDuration),
  });
}

function partialColumnKeys(column: PartialColumn): [string, unknown][] {
  const { name, type, nullable, comment, generatedAlwaysAs, identity, renamedFrom } = column;
  const keys = { nullable, comment, default: column.default, generatedAlwaysAs, renamedFrom };
  return [
    [`columns.${name}`, type && formatType(type)],
    [`columns.${name}.identity`, identity],
    ...Object.entries(keys).map(([key, value]): [string, unknown] => [
      `columns.${name}.${key}`,
      optional(value, String),
    ]),
  ];
}

export function viewSettings({ description, tags, owner, query }: ViewManifest): Settings {
  return flatten({ description, tags, owner, sql: query.sql, dialect: query.dialect });
}

export function jobSettings(project: Project, job: JobManifest): Settings {
  const {
    description,
    target,
    incremental,
    changedFiles,
    duplicateFiles,
    startFrom,
    dependsOn,
    sample,
    allow,
    guards,
    badRows,
    tags,
    owner,
  } = job;
  const limit = (most: RowLimit): string | number => ("rows" in most ? most.rows : `${most.percent}%`);
  const { on, ...action } = { on: undefined, ...job.action };
  return flatten({
    ...{ description, target, ...action, ...on },
    source: job.source && sourceSettings(job.source, project.folder),
    variables: variablesIn([job.action, job.source], project.variables),
    every: optional(job.every, formatDuration),
    guards: {
      ...guards,
      maxDeleted: optional(guards.maxDeleted, limit),
      maxUpdated: optional(guards.maxUpdated, limit),
    },
    badRows: badRows && { ...badRows, max: optional(badRows.max, limit) },
    engine: engineOf({ fallback: project.engine }, job),
    ...{ incremental, changedFiles, duplicateFiles, startFrom, dependsOn, sample, allow, tags, owner },
  });
}

function optional<Value, Text>(value: Value | undefined, show: (value: Value) => Text): Text | undefined {
  return value === undefined ? undefined : show(value);
}

/** For keys whose `false` is not the same as leaving them out. */
function withFalse(settings: object): object {
  return Object.fromEntries(
    Object.entries(settings).map(([key, value]) => [key, value === false ? "false" : value]),
  );
}

/** Nested keys are joined with dots, and what is off or empty is left out. */
function flatten(settings: object): Settings {
  const flat = new Map<string, string>();
  const visit = (path: string, key: string, value: unknown): void => {
    if (value === undefined || value === null || value === false || value === DEFAULTS[key]) return;
    if (Array.isArray(value)) {
      if (value.every((item) => typeof item === "string"))
        visit(path, key, value.length > 0 && `[${value.join(", ")}]`);
      else for (const [index, item] of value.entries()) flat.set(`${path}[${index}]`, stringify(item) ?? "");
    } else if (typeof value === "object" && Object.getPrototypeOf(value) === Object.prototype)
      for (const [inner, item] of Object.entries(value))
        visit(path ? `${path}.${inner}` : inner, inner, item);
    else flat.set(path, String(value));
  };
  visit("", "", settings);
  return flat;
}

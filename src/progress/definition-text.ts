// A job's definition as its manifest writes it. Run records keep it, so that a plan can show what was edited.
import { lineDiff } from "../core/line-diff.js";
import type { JobManifest, Written } from "../manifest/model.js";
import type { DefinitionText, RunRecord } from "../operations/runs/record.js";
import { definitionHash } from "./definition-hash.js";

/** One key of a job's definition that was added, changed or removed. */
export interface KeyEdit {
  /** Its path in the manifest, such as `source.derive.amount`. */
  readonly key: string;
  /** A unified diff of its value: each line starts with "+", "-" or a space, or is "@@" for lines left out. */
  readonly lines: readonly string[];
}

interface KeyNames {
  readonly job: readonly string[];
  readonly source: readonly string[];
}

// The keys that `definitionHash` covers, less inline rows. Taking one out, or adding one that manifests
// may already have, would make an upgrade look like an edit.
const DEFINITION: KeyNames = {
  job: [
    ...["mode", "merge", "sync", "scd2", "scd3", "update", "delete", "restore", "views"],
    ...["mergeSchema", "overwriteSchema", "replaceWhere", "partitionOverwrite", "byPosition"],
    ...["extraColumns", "missingColumns"],
  ],
  source: [
    ...["format", "options", "version", "timestamp", "changes", "skipChangeCommits", "sql"],
    ...["types", "derive", "where", "metadata"],
  ],
};
/** Where a job reads, when, and within what limits. A moved folder must leave the plan empty, so these make no step. */
const SETTINGS: KeyNames = {
  job: ["incremental", "changedFiles", "duplicateFiles", "every", "badRows", "guards"],
  source: ["path", "table", "incremental", "ifMissing"],
};
/** In a job that runs once, these often name the very person whose rows it erases. */
const PREDICATES: readonly string[] = ["update.where", "delete.where"];

type Texts = DefinitionText["keys"];

export function definitionText(job: JobManifest): DefinitionText {
  const keys = writtenKeys(job, DEFINITION);
  const usesVariable = Object.values(keys).some((text) => /\$\{ *var\./.test(text));
  return {
    keys,
    hash: usesVariable ? undefined : definitionHash(job, {}),
    settings: writtenKeys(job, SETTINGS),
  };
}

/** Whether the job's definition is not the one that `record` has. False if the record is too old to say. */
export function isEdited(job: JobManifest, record: RunRecord | undefined): boolean {
  const before = record?.definitionText;
  if (!before || changedKeys(before.keys, writtenKeys(job, DEFINITION)).length === 0) return false;
  // The same thing in other words, such as a default that is now spelt out, is no edit.
  return before.hash === undefined || before.hash !== definitionText(job).hash;
}

/** What a step of the job shows: the changes since `record` to its definition, and to its settings. */
export function findEdit(job: JobManifest, record: RunRecord | undefined): KeyEdit[] | undefined {
  const before = record?.definitionText;
  if (!before) return undefined;
  const edit = [
    ...(isEdited(job, record) ? compare(before.keys, writtenKeys(job, DEFINITION)) : []),
    ...(before.settings ? compare(before.settings, writtenKeys(job, SETTINGS)) : []),
  ];
  return edit.length > 0 ? edit : undefined;
}

function compare(before: Texts, after: Texts): KeyEdit[] {
  return changedKeys(before, after).map((key) => ({
    key,
    lines: lineDiff(before[key] ?? null, after[key] ?? null),
  }));
}

function changedKeys(before: Texts, after: Texts): string[] {
  return Object.keys({ ...after, ...before }).filter((key) => before[key] !== after[key]);
}

type Entry = [key: string, text: string];

function writtenKeys({ written, every }: JobManifest, names: KeyNames): Texts {
  const sourceKeys = (path: string, source: Written | undefined): Entry[] => [
    ...names.source.flatMap((key) => flatten(`${path}.${key}`, child(source, key))),
    ...Object.entries(child(source, "inputs") ?? {}).flatMap(([name, input]) =>
      sourceKeys(`${path}.inputs.${name}`, input),
    ),
  ];
  const keys = [
    ...names.job.flatMap((key) => flatten(key, child(written, key))),
    ...sourceKeys("source", child(written, "source")),
  ];
  return Object.fromEntries(keys.filter(([key]) => every !== undefined || !PREDICATES.includes(key)));
}

function child(map: Written | undefined, key: string): Written | undefined {
  return typeof map === "object" ? new Map(Object.entries(map)).get(key) : undefined;
}

function flatten(path: string, value: Written | undefined): Entry[] {
  if (value === undefined) return [];
  // A checkout on Windows has other line breaks.
  if (typeof value === "string") return [[path, value.replaceAll("\r\n", "\n").replace(/(?<=.)\n$/, "")]];
  if (Array.isArray(value) && value.every((item) => typeof item === "string"))
    return [
      [path, `[${value.map((item) => (/^[\w.]+$/.test(item) ? item : JSON.stringify(item))).join(", ")}]`],
    ];
  const entries = Object.entries(value);
  if (entries.length === 0) return [[path, "{}"]];
  return entries.flatMap(([key, item]) =>
    flatten(Array.isArray(value) ? `${path}[${key}]` : `${path}.${key}`, item),
  );
}

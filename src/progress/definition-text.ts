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

// The keys that `definitionHash` covers, less inline rows. Taking one out, or adding one that manifests
// may already have, would make an upgrade look like an edit.
const JOB_KEYS: readonly string[] = [
  ...["mode", "merge", "sync", "scd2", "scd3", "update", "delete", "restore", "views"],
  ...["mergeSchema", "overwriteSchema", "replaceWhere", "partitionOverwrite", "byPosition"],
  ...["extraColumns", "missingColumns"],
];
const SOURCE_KEYS: readonly string[] = [
  ...["format", "options", "version", "timestamp", "changes", "sql"],
  ...["types", "derive", "where", "metadata"],
];
/** In a job that runs once, these often name the very person whose rows it erases. */
const PREDICATES: readonly string[] = ["update.where", "delete.where"];

export function definitionText(job: JobManifest): DefinitionText {
  const keys = writtenKeys(job);
  const usesVariable = Object.values(keys).some((text) => /\$\{ *var\./.test(text));
  return { keys, hash: usesVariable ? undefined : definitionHash(job, {}) };
}

/** Undefined if the job is as `record` has it, or if the record is too old to say. */
export function findEdit(job: JobManifest, record: RunRecord | undefined): KeyEdit[] | undefined {
  const before = record?.definitionText;
  if (!before) return undefined;
  const after = writtenKeys(job);
  const changed = Object.keys({ ...after, ...before.keys }).filter((key) => before.keys[key] !== after[key]);
  // The same thing in other words, such as a default that is now spelt out, is no edit.
  if (changed.length === 0 || (before.hash && before.hash === definitionText(job).hash)) return undefined;
  return changed.map((key) => ({ key, lines: lineDiff(before.keys[key] ?? null, after[key] ?? null) }));
}

function writtenKeys({ written, every }: JobManifest): DefinitionText["keys"] {
  const keys = [
    ...JOB_KEYS.flatMap((key) => flatten(key, child(written, key))),
    ...sourceKeys("source", child(written, "source")),
  ];
  return Object.fromEntries(keys.filter(([key]) => every !== undefined || !PREDICATES.includes(key)));
}

type Entry = [key: string, text: string];

function sourceKeys(path: string, source: Written | undefined): Entry[] {
  return [
    ...SOURCE_KEYS.flatMap((key) => flatten(`${path}.${key}`, child(source, key))),
    ...Object.entries(child(source, "inputs") ?? {}).flatMap(([name, input]) =>
      sourceKeys(`${path}.inputs.${name}`, input),
    ),
  ];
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

// How each kind of step is shown, free of any one output format. A new action does not compile until it has a row.

import { CATALOG_TITLES } from "../../catalog/names.js";
import { formatBytes } from "../../core/bytes.js";
import { formatNumber, listSome, plural } from "../../core/text.js";
import type {
  CatalogStep,
  DefinitionStep,
  DestroyStep,
  ExpireStep,
  GenerateStep,
  JobStep,
  OptimizeStep,
  OriginStep,
  RollbackStep,
  Step,
  VacuumStep,
} from "../../plan/plan.js";
import type { KeyEdit } from "../../progress/definition-text.js";
import { changeLines } from "./change-lines.js";
import { type DiffLine, line, type Sign } from "./diff-line.js";
import { sampleText } from "./sample.js";

interface StepRenderer<Shown extends Step> {
  readonly sign: Sign;
  /** Completes "2 tables to …" where the action's own name does not. */
  readonly verb?: string;
  lines(step: Shown): DiffLine[];
  /** It follows a step that turned out to leave it nothing to do. */
  isIdle?(step: Shown): boolean;
  /** The size of a step that changes no row, for a cell of a comment's table. */
  size?(step: Shown): string | undefined;
  /** In place of `lines` in a comment on a pull request. */
  commentLines?(step: Shown): DiffLine[];
  /** What an applied step did besides changing rows and writing files. */
  effect?(step: Shown): string | undefined;
}

const FILES_SHOWN = 5;
const COLUMNS_SHOWN = 8;

const RENDERERS: { readonly [Action in Step["action"]]: StepRenderer<Step & { action: Action }> } = {
  create: {
    sign: "+",
    lines: definitionLines,
    size: ({ changes }) => plural(changes.filter(({ kind }) => kind === "addColumn").length, "column"),
  },
  alter: { sign: "~", lines: definitionLines, size: ({ changes }) => plural(changes.length, "change") },
  rewrite: { sign: "~", lines: definitionLines, size: rewrittenSize },
  clone: { sign: "+", lines: originLines },
  convert: { sign: "+", lines: originLines },
  append: { sign: "+", lines: jobLines },
  overwrite: { sign: "~", lines: jobLines },
  error: { sign: "~", lines: jobLines },
  ignore: { sign: "~", lines: jobLines },
  merge: { sign: "~", lines: jobLines },
  sync: { sign: "~", lines: jobLines },
  scd2: { sign: "~", lines: jobLines },
  scd3: { sign: "~", lines: jobLines },
  update: { sign: "~", lines: jobLines },
  delete: { sign: "-", lines: jobLines },
  restore: { sign: "~", lines: jobLines },
  quarantine: {
    sign: "+",
    verb: "receive bad rows",
    lines: (step) => [
      line(" ", "from", step.fromJob),
      ...(step.rows ? rowLines(step) : [later("rows", step)]),
    ],
    isIdle: ({ rows }) => rows?.inserted === 0,
  },
  redefine: { sign: "~", lines: () => [line(" ", "rows", "those loaded earlier stay as they are")] },
  expire: {
    sign: "-",
    verb: "clear of expired rows",
    lines: expireLines,
    isIdle: ({ rows }) => rows?.deleted === 0,
  },
  optimize: {
    sign: "~",
    lines: optimizeLines,
    isIdle: ({ rewrites }) => rewrites?.files === 0,
    size: rewrittenSize,
    effect: ({ rewrites }) => (rewrites ? `replaced ${sized(rewrites.files, rewrites.bytes)}` : undefined),
  },
  generate: {
    sign: "+",
    verb: "list in symlink manifests",
    lines: manifestLines,
    isIdle: ({ manifests }) => manifests?.written === 0 && manifests.deleted === 0,
    effect: ({ manifests }) =>
      manifests ? `updated ${plural(manifests.written + manifests.deleted, "manifest")}` : undefined,
  },
  vacuum: {
    sign: "-",
    lines: vacuumLines,
    isIdle: ({ files, hazards }) =>
      files.length === 0 && !hazards.some(({ code }) => code === "deletes-files"),
    size: ({ files, bytes }) => filesAndBytes(files.length, bytes),
    // The paths of a partitioned table's files hold values of its rows.
    commentLines: ({ files, bytes }) => [line("-", "delete", filesAndBytes(files.length, bytes))],
    effect: deletedFiles,
  },
  rollback: { sign: "~", verb: "roll back", lines: rollbackLines },
  destroy: { sign: "-", lines: destroyLines, effect: deletedFiles },
  register: { sign: "+", lines: catalogLines },
  unregister: { sign: "-", lines: catalogLines },
};

export function rendererOf({ action }: Pick<Step, "action">): StepRenderer<Step> {
  return RENDERERS[action];
}

export function editOf(step: Step): readonly KeyEdit[] {
  return ("edit" in step && step.edit) || [];
}

export function isIdle(step: Step): boolean {
  return rendererOf(step).isIdle?.(step) ?? false;
}

/** "merge load-orders", or the action alone. */
export function stepName(step: Step): string {
  return "job" in step ? `${step.action} ${step.job}` : step.action;
}

/** A reason that is a phrase fits beside the step's name. Whole sentences each get a line. */
export function reasonOf({ reason }: Step): { phrase?: string; sentences: string[] } {
  return reason?.endsWith(".")
    ? { sentences: reason.split(/(?<=\.) (?=[A-Z])/) }
    : { phrase: reason, sentences: [] };
}

function later(label: string, { notRehearsed }: Step): DiffLine {
  return { ...line(" ", label, "(known after apply)"), note: notRehearsed };
}

function rewrittenSize({ rewrites }: DefinitionStep | OptimizeStep): string | undefined {
  return rewrites ? filesAndBytes(rewrites.files, rewrites.bytes) : undefined;
}

function deletedFiles({ files, bytes }: VacuumStep | DestroyStep): string {
  return `deleted ${sized(files.length, bytes)}`;
}

function filesAndBytes(files: number, bytes: number): string {
  return `${plural(files, "file")}, ${formatBytes(bytes)}`;
}

function originLines(step: OriginStep): DiffLine[] {
  const { action, source, shallow, changes, data, rows, blocked } = step;
  const lines = [line(" ", "source", source), ...changeLines(changes)];
  if (!data) return blocked ? lines : [...lines, later("data", step)];
  const manner = action === "convert" ? "left in place" : shallow ? "shared with the source" : "copied";
  const size = `${sized(data.files, data.bytes)} ${manner}`;
  return [...lines, line("+", "data", rows ? `${plural(rows.inserted, "row")} in ${size}` : size)];
}

function rollbackLines({ toVersion, changes, rows, jobs }: RollbackStep): DiffLine[] {
  return [
    line(" ", "back to", `version ${toVersion}`),
    ...changeLines(changes),
    ...rowLines({ rows }),
    ...jobs.map((job) => ({ ...line("~", "job", job), note: "its run no longer counts" })),
  ];
}

function destroyLines({ location, files, kept }: DestroyStep): DiffLine[] {
  const others = { ...line(" ", "keeps", listSome(kept)), note: "not the table's own" };
  return [line(" ", "folder", location), ...deletedFileLines(files), ...(kept.length > 0 ? [others] : [])];
}

function catalogLines(step: CatalogStep): DiffLine[] {
  const { catalog, name, location, createsSchema } = step;
  return [
    ...(createsSchema === undefined ? [] : [line("+", "schema", createsSchema)]),
    { ...line(rendererOf(step).sign, "name", name), note: `an external table in ${CATALOG_TITLES[catalog]}` },
    line(" ", "location", location),
  ];
}

function definitionLines(step: DefinitionStep): DiffLine[] {
  const { rewrites } = step;
  const data = rewrites && `${sized(rewrites.files, rewrites.bytes)} written again`;
  return [...changeLines(step.changes), ...(data ? [line("~", "data", data)] : [])];
}

function jobLines(step: JobStep): DiffLine[] {
  const { source, changes = [], rows, quarantined, blocked } = step;
  const lines = [...(source ? [line(" ", "source", source)] : []), ...changeLines(changes)];
  if (!rows) return blocked ? lines : [...lines, later("rows", step)];
  const counts = rowLines(step);
  return [
    ...lines,
    ...(counts.length > 0 ? counts : [line(" ", "rows", "none change")]),
    ...(quarantined ? [line("~", "quarantine", plural(quarantined, "bad row"))] : []),
  ];
}

function rowLines(step: Pick<JobStep, "rows" | "sample" | "columnsChanged">): DiffLine[] {
  const { rows, sample = [], columnsChanged = {} } = step;
  if (!rows) return [];
  const kinds = [
    { sign: "+", change: "insert", count: rows.inserted },
    { sign: "~", change: "update", count: rows.updated },
    { sign: "-", change: "delete", count: rows.deleted },
  ] as const;
  return kinds
    .filter(({ count }) => count > 0)
    .flatMap(({ sign, change, count }) => [
      {
        ...line(sign, change, plural(count, "row")),
        note: change === "update" ? describeColumns(columnsChanged) : undefined,
      },
      ...sample.filter((row) => row.change === change).map((row) => line(" ", "", sampleText(row))),
    ]);
}

/** Each column that updates change, with its number of rows, the most first. */
export function changedColumns(counts: NonNullable<JobStep["columnsChanged"]>): [string, number][] {
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .sort(([, left], [, right]) => right - left);
}

function describeColumns(counts: NonNullable<JobStep["columnsChanged"]>): string | undefined {
  const columns = changedColumns(counts).map(([name, count]) => `${name} in ${formatNumber(count)}`);
  return columns.length > 0 ? `changes ${listSome(columns, COLUMNS_SHOWN)}` : undefined;
}

function expireLines(step: ExpireStep): DiffLine[] {
  return step.rows ? rowLines(step) : [later("rows", step)];
}

function optimizeLines(step: OptimizeStep): DiffLine[] {
  const { where, zOrderBy, clusterBy, rewrites } = step;
  const settings = Object.entries({
    where,
    zOrderBy: zOrderBy?.join(", "),
    clusterBy: clusterBy?.join(", "),
  });
  const lines = settings.flatMap(([label, text]) => (text === undefined ? [] : line(" ", label, text)));
  if (!rewrites) return [...lines, later("files", step)];
  const { files, bytes, into, deletionVectors } = rewrites;
  return [
    ...lines,
    { ...line("~", "files", `${sized(files, bytes)} -> ${plural(into, "file")}`), note: "no row changes" },
    ...(deletionVectors > 0 ? [line("-", "purge", plural(deletionVectors, "deletion vector"))] : []),
  ];
}

function manifestLines(step: GenerateStep): DiffLine[] {
  if (!step.manifests) return [later("manifests", step)];
  const { written, deleted } = step.manifests;
  return [
    ...(written > 0 ? [line("+", "write", plural(written, "manifest"))] : []),
    ...(deleted > 0 ? [line("-", "delete", plural(deleted, "manifest"))] : []),
  ];
}

function vacuumLines(step: VacuumStep): DiffLine[] {
  const { files, logFiles, recordFiles, notRehearsed } = step;
  return [
    ...deletedFileLines(files.slice(0, files.length - logFiles - recordFiles)),
    ...(logFiles > 0 ? [line("-", "log", plural(logFiles, "expired file"))] : []),
    ...(recordFiles > 0 ? [line("-", "runs", `${plural(recordFiles, "file")} of old run records`)] : []),
    ...(notRehearsed ? [later("replaced", step)] : []),
  ];
}

function sized(files: number, bytes: number): string {
  return `${plural(files, "file")} (${formatBytes(bytes)})`;
}

function deletedFileLines(files: readonly string[]): DiffLine[] {
  const more = files.length - FILES_SHOWN;
  const shown = files.slice(0, FILES_SHOWN).map((file) => line("-", "file", file));
  if (more <= 0) return shown;
  return [
    ...shown,
    { ...line("-", "", `and ${plural(more, "more file")}`), note: "--format json lists them" },
  ];
}

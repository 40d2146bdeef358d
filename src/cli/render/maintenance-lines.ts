import { formatBytes } from "../../core/bytes.js";
import { plural } from "../../core/text.js";
import type {
  GenerateStep,
  MaintenanceStep,
  OptimizeStep,
  VacuumStep,
} from "../../plan/maintenance/steps.js";
import { type DiffLine, line } from "./diff-line.js";

const FILES_SHOWN = 5;
const LATER = "(known after apply)";

export function maintenanceLines(step: MaintenanceStep): DiffLine[] {
  switch (step.action) {
    case "expire":
      return [step.rows ? line("-", "delete", plural(step.rows.deleted, "row")) : line(" ", "rows", LATER)];
    case "optimize":
      return optimizeLines(step);
    case "generate":
      return manifestLines(step);
    case "vacuum":
      return vacuumLines(step);
  }
}

/** What a step did besides changing rows and writing files, in words. */
export function maintenanceEffect(step: MaintenanceStep): string | undefined {
  switch (step.action) {
    case "expire":
      return undefined;
    case "optimize":
      return step.rewrites ? `replaced ${sized(step.rewrites.files, step.rewrites.bytes)}` : undefined;
    case "generate":
      return step.manifests
        ? `updated ${plural(step.manifests.written + step.manifests.deleted, "manifest")}`
        : undefined;
    case "vacuum":
      return `deleted ${sized(step.files.length, step.bytes)}`;
  }
}

function optimizeLines({ where, zOrderBy, clusterBy, rewrites }: OptimizeStep): DiffLine[] {
  const settings = Object.entries({
    where,
    zOrderBy: zOrderBy?.join(", "),
    clusterBy: clusterBy?.join(", "),
  });
  const lines = settings.flatMap(([label, text]) => (text === undefined ? [] : line(" ", label, text)));
  if (!rewrites) return [...lines, line(" ", "files", LATER)];
  const { files, bytes, into, deletionVectors } = rewrites;
  return [
    ...lines,
    { ...line("~", "files", `${sized(files, bytes)} -> ${plural(into, "file")}`), note: "no row changes" },
    ...(deletionVectors > 0 ? [line("-", "purge", plural(deletionVectors, "deletion vector"))] : []),
  ];
}

function manifestLines({ manifests }: GenerateStep): DiffLine[] {
  if (!manifests) return [line(" ", "manifests", LATER)];
  const { written, deleted } = manifests;
  return [
    ...(written > 0 ? [line("+", "write", plural(written, "manifest"))] : []),
    ...(deleted > 0 ? [line("-", "delete", plural(deleted, "manifest"))] : []),
  ];
}

function vacuumLines({ files, logFiles, recordFiles }: VacuumStep): DiffLine[] {
  return [
    ...deletedFileLines(files.slice(0, files.length - logFiles - recordFiles)),
    ...(logFiles > 0 ? [line("-", "log", plural(logFiles, "expired file"))] : []),
    ...(recordFiles > 0 ? [line("-", "runs", `${plural(recordFiles, "file")} of old run records`)] : []),
  ];
}

function sized(files: number, bytes: number): string {
  return `${plural(files, "file")} (${formatBytes(bytes)})`;
}

export function deletedFileLines(files: readonly string[]): DiffLine[] {
  const more = files.length - FILES_SHOWN;
  const shown = files.slice(0, FILES_SHOWN).map((file) => line("-", "file", file));
  if (more <= 0) return shown;
  return [
    ...shown,
    { ...line("-", "", `and ${plural(more, "more file")}`), note: "--format json lists them" },
  ];
}

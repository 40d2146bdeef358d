import { formatBytes } from "../../core/bytes.js";
import { plural } from "../../core/text.js";
import type { MaintenanceStep } from "../../plan/maintenance/steps.js";
import { type DiffLine, line } from "./diff-line.js";

const FILES_SHOWN = 5;

export function maintenanceLines(step: MaintenanceStep): DiffLine[] {
  return deletedFileLines(step.files);
}

/** What a step did besides changing rows and writing files, in words. */
export function maintenanceEffect(step: MaintenanceStep): string | undefined {
  return `deleted ${plural(step.files.length, "file")} (${formatBytes(step.bytes)})`;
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

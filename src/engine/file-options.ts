// Which of `source.options` each format takes.
import type { Diagnostic } from "../core/diagnostics.js";
import type { FileFormat, FileOptions } from "./source.js";

const CSV: readonly FileFormat[] = ["csv"];
const TEXT: readonly FileFormat[] = ["csv", "json"];
const ALL: readonly FileFormat[] = ["csv", "json", "parquet"];

const FORMATS_OF: Readonly<Record<keyof FileOptions, readonly FileFormat[]>> = {
  encoding: TEXT,
  delimiter: CSV,
  quote: CSV,
  escape: CSV,
  comment: CSV,
  header: CSV,
  skipRows: CSV,
  skipFooter: CSV,
  trim: CSV,
  unionByName: ALL,
  nullValues: ALL,
  quotedNulls: CSV,
  decimalSeparator: ALL,
  dateOrder: ALL,
  timeZone: ALL,
  timestampPrecision: ALL,
  binaryFormat: ALL,
  compression: ALL,
};

const FORMAT_NAMES: Readonly<Record<FileFormat, string>> = { csv: "CSV", json: "JSON", parquet: "Parquet" };

/** A warning for each option that is set, but applies to none of the `formats` that a source's files have. */
export function unusedOptionWarnings(options: FileOptions, formats: readonly FileFormat[]): Diagnostic[] {
  if (formats.length === 0) return [];
  const named = (list: readonly FileFormat[]): string =>
    [...new Set(list)].map((format) => FORMAT_NAMES[format]).join(" and ");
  return (Object.keys(FORMATS_OF) as (keyof FileOptions)[])
    .filter((key) => options[key] !== undefined && !FORMATS_OF[key].some((own) => formats.includes(own)))
    .map((key) => ({
      severity: "warning",
      code: "option-does-not-apply",
      message: `source.options.${key} has no effect on ${named(formats)} files. It applies only to ${named(FORMATS_OF[key])}.`,
      fix: "Remove it. To change or leave out values of any format, use source.derive or source.where.",
    }));
}

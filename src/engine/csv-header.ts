// A CSV file without a header loses its first row to the column names, unless the job says `header: false`.
import type { Diagnostic } from "../core/diagnostics.js";
import { listSome } from "../core/text.js";

export function isNumberOrDate(cell: string): boolean {
  return /^[ (+.-]*\d[\d .,:/+)TZ-]*$/.test(cell);
}

export function headerWarning(file: string, line: number, names: readonly string[]): Diagnostic {
  return {
    severity: "warning",
    code: "header-looks-like-data",
    message: `Line ${line} of ${file} is read as the header, but looks like a row of data: ${listSome(names)}.`,
    fix: "If the files have no header, set source.options.header: false, or each loses its first row. If they have one, set header: true.",
    file,
    line,
  };
}

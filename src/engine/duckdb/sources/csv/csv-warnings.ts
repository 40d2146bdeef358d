// What a CSV source loads by a documented rule, although its author may have meant something else.
import { listSome, plural } from "../../../../core/text.js";
import { headerWarning } from "../../../csv-header.js";
import { nameKey } from "../../../file-names.js";
import type { Load } from "../load.js";
import type { CsvFile } from "./tidy-copy.js";

/** Each kind is raised once, however many files it concerns. */
export function warnOfCsv(load: Load, files: readonly CsvFile[]): void {
  warnOfHeader(load, files);
  warnOfEmptyRows(load, files);
  warnOfQuotedNulls(load, files);
}

function warnOfHeader(load: Load, files: readonly CsvFile[]): void {
  if (load.options.header !== undefined) return;
  const [first] = files as [CsvFile];
  const names = new Set(first.layout.names.map(nameKey));
  const differs = ({ layout }: CsvFile): boolean => {
    const own = layout.names.filter((name) => !names.has(nameKey(name)));
    const isAsWide = layout.names.length === names.size;
    return isAsWide && own.length * 2 >= names.size && !own.some((name) => load.declared(name));
  };
  const file = files.find(({ layout }) => layout.headerLooksLikeData) ?? files.find(differs);
  if (file) load.warn(headerWarning(file.text.piece.label, file.layout.skipLines + 1, file.layout.names));
}

function warnOfEmptyRows(load: Load, files: readonly CsvFile[]): void {
  const holders = files.filter(({ count }) => count.emptyRows > 0);
  const labels = holders.map(({ text }) => text.piece.label);
  if (labels.length === 0) return;
  const total = holders.reduce((sum, { count }) => sum + count.emptyRows, 0);
  load.warn({
    code: "empty-rows-skipped",
    message: `${plural(total, "row")} of ${listSome(labels, 3)} ${total === 1 ? "is" : "are"} skipped, as every value is empty.`,
    fix: "To load a row of nulls, export null as a word such as NULL, and list that in source.options.nullValues. Otherwise remove the empty rows.",
    file: labels[0],
  });
}

function warnOfQuotedNulls(load: Load, files: readonly CsvFile[]): void {
  const file = files.find(({ count }) => count.quotedNull !== undefined);
  if (!file) return;
  load.warn({
    code: "quoted-null",
    message: `${file.text.piece.label} has "${file.count.quotedNull}" in quotes, which is read as null.`,
    fix: "If a value in quotes is always text, set source.options.quotedNulls: false. If it can be null, set quotedNulls: true.",
    file: file.text.piece.label,
  });
}

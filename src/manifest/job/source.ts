import { isNumber, LosslessNumber } from "lossless-json";
import type { FileOptions, InlineRow, InlineValue } from "../../engine/source.js";
import { type ExpressionScope, readExpression } from "../expressions.js";
import { readPathPattern } from "../locations.js";
import type { InputManifest, SourceManifest } from "../model.js";
import { checkSourceFolder } from "../overlaps.js";
import type { DeclaredNames } from "../query/declared-names.js";
import { readType } from "../table/columns.js";
import type { DeclaredTables } from "../table/names.js";
import {
  atMostOneOf,
  compact,
  exactlyOneOf,
  readName,
  refuseWithout,
  reportRepeatedKeys,
} from "../values.js";
import { exactValue, type Value } from "../yaml/value.js";

type InputKind = InputManifest["kind"];

const KEYS_OF_INPUT: Readonly<Record<InputKind, readonly string[]>> = {
  path: ["format", "options"],
  table: ["version", "timestamp", "changes", "skipChangeCommits"],
  sql: ["inputs", "dialect"],
  rows: [],
};

export function readSource(
  source: Value,
  names: DeclaredNames,
  scope: ExpressionScope,
): SourceManifest | undefined {
  const kind = exactlyOneOf(source, Object.keys(KEYS_OF_INPUT) as InputKind[]);
  if (kind) refuseKeysOfOtherInputs(source, kind);
  reportRepeatedKeys(source.get("types"));
  reportRepeatedKeys(source.get("derive"));
  const input = kind && readInput(source, kind, names, scope);
  const metadata = source.get("metadata");
  const shaping = compact<Omit<SourceManifest, "input">>({
    types: source.get("types").record((entry) => readType(entry)?.type),
    where: readExpression(source.get("where"), scope),
    derive: source.get("derive").record((entry) => readAssigned(entry, scope)),
    metadata: metadata.record(readName),
    incremental: source.get("incremental").flag(),
    ifMissing: source.get("ifMissing").choice() ?? "error",
  });
  return input && { input, ...shaping };
}

/** The right side of an assignment, where YAML's null is SQL's. */
export function readAssigned(value: Value, scope: ExpressionScope): string | undefined {
  return value.textOrNull() === null ? "NULL" : readExpression(value, scope);
}

/** The source's own input, and those of its query at any depth. */
export function allInputs(source: Pick<SourceManifest, "input"> | undefined): InputManifest[] {
  if (source?.input.kind !== "sql") return source ? [source.input] : [];
  return [source.input, ...Object.values(source.input.inputs).flatMap(allInputs)];
}

function refuseKeysOfOtherInputs(source: Value, kind: InputKind): void {
  for (const [other, keys] of Object.entries(KEYS_OF_INPUT)) {
    if (!source.get(other).isWritten) refuseWithout(source, keys, other);
  }
  if (kind !== "path") refuseWithout(source.get("metadata"), ["file"], "path");
}

function readInput(
  source: Value,
  kind: InputKind,
  names: DeclaredNames,
  scope: ExpressionScope,
): InputManifest | undefined {
  switch (kind) {
    case "path":
      return readFiles(source, names.tables);
    case "table": {
      const name = source.get("table").text() ?? "";
      if (names.isView(name)) {
        refuseWithout(source, KEYS_OF_INPUT.table, "a table that is not a view");
        return names.viewQuery(name, source.get("table"));
      }
      atMostOneOf(source, KEYS_OF_INPUT.table);
      const table = names.tables.readReference(source, "table");
      const [changes = false, skipChangeCommits] = [
        source.get("changes").flag(),
        source.get("skipChangeCommits").flag(),
      ];
      return table && compact({ kind, table, changes, skipChangeCommits });
    }
    case "rows":
      return { kind, rows: source.get("rows").list(readRow) ?? [] };
    case "sql": {
      reportRepeatedKeys(source.get("inputs"));
      const inputs = source.get("inputs").record((input) => readSource(input, names, scope)) ?? {};
      return names.readQuery(source, inputs);
    }
  }
}

function readFiles(source: Value, tables: DeclaredTables): InputManifest | undefined {
  const pattern = readPathPattern(source.get("path"));
  const options = readFileOptions(source.get("options"));
  if (!pattern) return undefined;
  const input = compact<InputManifest & { kind: "path" }>({
    kind: "path",
    ...pattern,
    format: source.get("format").choice(),
    options,
  });
  checkSourceFolder(source.get("path"), input, tables);
  return input;
}

function readFileOptions(options: Value): FileOptions {
  const delimiter = options.get("delimiter");
  return compact<FileOptions>({
    encoding: readName(options.get("encoding")),
    // Only double quotes make YAML read `\t` as a tab, and nobody means the two characters.
    delimiter:
      delimiter.text() === "" ? readName(delimiter) : delimiter.text()?.replace(/^(\\t|tab)$/i, "\t"),
    quote: options.get("quote").text(),
    escape: options.get("escape").text(),
    comment: options.get("comment").text(),
    header: options.get("header").flag(),
    skipRows: options.get("skipRows").number(),
    skipFooter: options.get("skipFooter").number(),
    trim: options.get("trim").flag(),
    unionByName: options.get("unionByName").flag(),
    nullValues: options.get("nullValues").list((item) => item.text()),
    quotedNulls: options.get("quotedNulls").flag(),
    binaryFormat: options.get("binaryFormat").choice(),
    timestampPrecision: options.get("timestampPrecision").choice(),
    decimalSeparator: options.get("decimalSeparator").choice(),
    dateOrder: options.get("dateOrder").choice(),
    timeZone: readTimeZone(options.get("timeZone")),
    compression: options.get("compression").choice(),
  });
}

function readTimeZone(value: Value): string | undefined {
  const timeZone = value.text();
  if (timeZone === undefined || /^[+-]\d\d(:?\d\d)?$/.test(timeZone)) return timeZone;
  try {
    new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions();
    return timeZone;
  } catch {
    return value.error(
      "invalid-value",
      `${timeZone} is not a time zone.`,
      "Use a name such as UTC or Europe/Oslo.",
    );
  }
}

function readRow(row: Value): InlineRow | undefined {
  reportRepeatedKeys(row);
  return row.record(readInlineValue);
}

function readInlineValue(value: Value): InlineValue | undefined {
  const { scalar } = value;
  if (!scalar) return value.list(readInlineValue) ?? value.record(readInlineValue);
  const exact = exactValue(scalar);
  // `1.10` is a number that a text column must get as typed. `007` and `+47` are codes, and stay text.
  const isNumeral = typeof scalar.parsed === "number" && typeof exact === "string" && isNumber(exact);
  return isNumeral ? new LosslessNumber(exact) : exact;
}

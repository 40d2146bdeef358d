// A column's type changes in the table's metadata where the protocol allows, and otherwise by a rewrite.
import { rawType, TYPE_CHANGES_KEY, typeChanges, withFieldMetadata } from "../delta/column-rules.js";
import { protocolOf } from "../delta/features.js";
import { tableProperties } from "../delta/properties.js";
import { mapFields, walkFields } from "../delta/schema-walk.js";
import { type DataType, formatType, quoteName, type StructType } from "../delta/types.js";
import { formatColumnPath } from "../sql/column-path.js";
import { losslessCast } from "../sql/duckdb/lossless.js";
import { type ColumnPairs, type KeptColumn, type Retyping, retypings } from "./column-pairs.js";
import { exceedsCeiling } from "./desired-protocol.js";
import type { Findings } from "./findings.js";
import type { Draft } from "./inputs.js";
import { declaredType, lengthLimit } from "./sized-text.js";

const INTEGERS: readonly string[] = ["byte", "short", "integer", "long"];
const CONTAINERS: readonly string[] = ["struct", "array", "map"];

export const CONVERT_BY_JOB: string =
  "To convert the values your own way, add a column of the new type, fill it with an update job, and then drop the old one.";

/** The changes that the typeWidening feature lets readers make as they read old files. */
export function isWidening(from: DataType, to: DataType): boolean {
  if (from.kind === "float") return to.kind === "double";
  if (from.kind === "date") return to.kind === "timestamp_ntz";
  if (from.kind === "decimal") {
    return (
      to.kind === "decimal" &&
      to.scale >= from.scale &&
      to.precision - to.scale >= from.precision - from.scale
    );
  }
  if (!INTEGERS.includes(from.kind)) return false;
  if (to.kind === "decimal") return to.precision - to.scale >= (from.kind === "long" ? 20 : 10);
  return to.kind === "double"
    ? from.kind !== "long"
    : INTEGERS.indexOf(to.kind) > INTEGERS.indexOf(from.kind);
}

export function isInteger(type: DataType): boolean {
  return INTEGERS.includes(type.kind);
}

export function planTypeChanges(draft: Draft, dropsWidening: boolean, findings: Findings): void {
  if (!draft.hasFiles) return;
  if (
    dropsWidening &&
    [...walkFields(draft.live.schema)].some(({ field }) => typeChanges(field).length > 0)
  ) {
    findings.rewriteReasons.push("without typeWidening, files must hold the columns in their present types");
  }
  for (const pair of draft.pairs.kept) {
    // No file stores a void column, so it reads as null whatever its type.
    for (const change of retypings(pair))
      if (change.from.kind !== "void") planRetyping(pair, change, draft, findings);
    if (rawType(pair.field) !== undefined && rawType(pair.field) !== rawType(pair.was.field))
      planLength(pair, findings);
  }
}

function planRetyping(pair: KeptColumn, { from, to }: Retyping, draft: Draft, findings: Findings): void {
  const name = formatColumnPath(pair.path);
  const position = findings.columnAt(pair.path, "type");
  const change = `${name} changes from ${formatType(from)} to ${formatType(to)}`;
  if (!isCastable(from, to)) {
    findings.error(position, "incompatible-type", `Column ${change}, which no cast can do.`, CONVERT_BY_JOB);
  } else if (!isWidening(from, to)) {
    findings.rewriteReasons.push(change);
  } else if (pair.path.length === 1 && draft.live.metadata.partitionColumns.includes(pair.was.field.name)) {
    // The log spells partition values for the old type: 0.1 is another number as a double.
    findings.rewriteReasons.push(`the partition column ${change}`);
  } else if (!tableProperties(draft.desired.metadata).typeWidening) {
    findings.rewriteReasons.push(change);
    const { manifest } = findings;
    if (!exceedsCeiling(protocolOf(["typeWidening"]), manifest)) findings.widenings.add(change);
  }
}

function isCastable(from: DataType, to: DataType): boolean {
  if (CONTAINERS.includes(from.kind) || CONTAINERS.includes(to.kind) || to.kind === "void") return false;
  return losslessCast(from, to, true) !== undefined;
}

function planLength({ field, path, inCollection, was }: KeptColumn, findings: Findings): void {
  const name = formatColumnPath(path);
  const limit = lengthLimit(field);
  if (limit !== undefined && limit >= (lengthLimit(was.field) ?? Infinity)) return;
  if (limit === undefined || inCollection) {
    findings.rewriteReasons.push(`the values inside ${name} must be fitted to ${declaredType(field)}`);
    return;
  }
  const excess = `a value in ${name} that is too long for ${declaredType(field)}`;
  findings.checks.push({
    violatedWhere: `length(${path.map(quoteName).join(".")}) > ${limit}`,
    columns: [path],
    code: "value-too-long",
    complaint: { one: `has ${excess}`, many: `have ${excess}` },
    fix: "Allow a greater length, or shorten those values in an earlier apply.",
    position: findings.columnAt(path, "type"),
  });
}

export function widensAny({ kept }: ColumnPairs): boolean {
  return kept.flatMap(retypings).some(({ from, to }) => isWidening(from, to));
}

/** Records on each widened field what its older files hold. `pairs` must be those of `schema`. */
export function recordWidenings(schema: StructType, pairs: ColumnPairs): StructType {
  const byField = new Map(pairs.kept.map((pair) => [pair.field, pair]));
  return mapFields(schema, (field) => {
    const pair = byField.get(field);
    const widenings = (pair ? retypings(pair) : []).filter(({ from, to }) => isWidening(from, to));
    if (widenings.length === 0) return field;
    const records = widenings.map(({ from, to, steps }) => ({
      toType: formatType(to),
      fromType: formatType(from),
      ...(steps.length > 0 && { fieldPath: steps.join(".") }),
    }));
    return withFieldMetadata(field, { [TYPE_CHANGES_KEY]: [...typeChanges(field), ...records] });
  });
}

/** For a table whose every file holds the present types. */
export function forgetWidenings(schema: StructType): StructType {
  return mapFields(schema, (field) => withFieldMetadata(field, { [TYPE_CHANGES_KEY]: undefined }));
}

// Parquet files that Spark reads itself. What its reader would get wrong is refused as unsupported, which has
// small sources read here and sent instead.
import pMap from "p-map";
import { groupedBy } from "../../../core/collections.js";
import { stableHash } from "../../../core/hash.js";
import { containsType } from "../../../delta/schema-walk.js";
import { type DataType, quoteName } from "../../../delta/types.js";
import { MAX_DECIMAL_PRECISION } from "../../../sql/limits.js";
import { assignToSpark } from "../../../sql/spark/assignment.js";
import { nullOf } from "../../../sql/spark/values.js";
import { isAtomic, isDatetime, STRING, sameType, VOID } from "../../../sql/typing/sql-type.js";
import { durationUnits } from "../../duckdb/read/scan/durations.js";
import { footerOf, leavesOf, PHYSICAL } from "../../duckdb/read/scan/parquet-footer.js";
import type { FileOptions, SourceFile } from "../../source.js";
import { sqlRelation } from "../connect/session.js";
import { unsupported } from "../errors.js";
import { type Column, FILES_AT_ONCE, type FileLoad, type Part } from "./file-load.js";
import { FILE_CONSTANTS, readFiles } from "./read-files.js";

const TAIL_BYTES = 64 * 1024;
const READ_OPTIONS = { "parquet.page.verify-checksum.enabled": "true" };

interface Described {
  readonly file: SourceFile;
  readonly layout: string;
  /** The columns of the null type. */
  readonly untyped: ReadonlySet<string>;
  /** A column of INT96 timestamps whose writer may have given them nanoseconds. */
  readonly int96Column: string | undefined;
}

/** Spark takes one file's schema for all that it is given, so files are given to it by their schemas. */
export async function readParquet(load: FileLoad, files: readonly SourceFile[]): Promise<Part[]> {
  const { step, job } = load;
  if (job.isThorough) throw unsupported("look for the file that holds a bad value");
  const described = await pMap(files, (file) => describe(load, file), { concurrency: FILES_AT_ONCE });
  const parts: Part[] = [];
  for (const alike of groupedBy(described, ({ layout }) => layout).values()) {
    const own = load.toRead(alike.map(({ file }) => file));
    const from = await readFiles(step, own, { format: "parquet", options: READ_OPTIONS });
    const { fields } = await step.schemaOf(sqlRelation(from));
    const label = alike[0].file.path;
    const columns = fields
      .filter(({ name }) => name !== FILE_CONSTANTS)
      .map(({ name, type }) => columnOf(load, name, alike[0].untyped.has(name) ? VOID : type, label));
    parts.push({ from, columns, label });
  }
  const cut = described.find(({ int96Column }) => int96Column !== undefined);
  if (cut && load.options.timestampPrecision !== "truncate") {
    job.onWarning?.({
      severity: "warning",
      code: "nanoseconds-cut",
      message: `Column ${cut.int96Column} in ${cut.file.path} holds INT96 timestamps, which Spark cuts to the microsecond.`,
      fix: "If that is intended, set source.options.timestampPrecision: truncate.",
    });
  }
  return parts;
}

async function describe(load: FileLoad, file: SourceFile): Promise<Described> {
  const { location, path, size } = file;
  const { store } = load.step.options;
  const footer = await footerOf({ size, read: (range) => store.read(location, range) }, TAIL_BYTES);
  if (typeof footer === "string") throw unsupported(`read ${path}, which ${footer}`, "Check or unpack it");
  const durations = durationUnits(footer);
  const used = footer.root.children.filter(({ name }) => load.uses(name));
  for (const column of footer.root.children) {
    const subject = `column ${column.name} in ${path}`;
    for (const { firstLeaf, isInNanoseconds, isTimeOfDay, isUntyped, decimal } of leavesOf(column)) {
      // Spark cannot open a file that has one of these three, whichever columns it is asked for.
      if (isTimeOfDay) throw unsupported(`read ${subject}, a time of day`);
      if (isInNanoseconds) throw unsupported(`read ${subject}, which is in nanoseconds`);
      if (decimal && decimal.precision > MAX_DECIMAL_PRECISION)
        throw unsupported(`read ${subject}, a decimal of ${decimal.precision} digits`);
      // Spark takes the null type for integer. `columnOf` corrects that for a whole column only.
      if (isUntyped && column.kind !== "leaf" && load.uses(column.name) && !load.declared(column.name)) {
        throw unsupported(
          `give a type to ${subject}, of which a part is always null`,
          "Declare it in source.types",
        );
      }
      if (durations.has(firstLeaf) && load.uses(column.name))
        throw unsupported(`read ${subject}, a duration`);
    }
  }
  const int96 = footer.bytes.includes("org.apache.spark.version")
    ? undefined
    : used.find((column) => leavesOf(column).some(({ physicalType }) => physicalType === PHYSICAL.int96));
  const untyped = new Set(used.filter(({ isUntyped }) => isUntyped).map(({ name }) => name));
  return { file, untyped, layout: stableHash(footer.schemaKey), int96Column: int96?.name };
}

function columnOf(load: FileLoad, name: string, type: DataType, path: string): Column {
  if (!load.uses(name)) return { name, type: STRING, sql: nullOf(STRING) };
  const declared = load.declared(name)?.type;
  if (type.kind === "void") return { name, type: declared ?? type, sql: nullOf(declared ?? type) };
  const option = optionThatApplies(load.options, type, declared);
  if (option) throw unsupported(`honour source.options.${option} for column ${name} in ${path}`);
  const isStated = load.job.readingOf?.(name).conversion === "always";
  if (!isStated || !declared || !isAtomic(declared)) return { name, type, sql: quoteName(name) };
  return { name, type: declared, sql: assignToSpark(quoteName(name), type, declared, name) };
}

/** An option that could change the column's values. For a nested column, it errs on the side of yes. */
function optionThatApplies(
  options: FileOptions,
  own: DataType,
  declared: DataType | undefined,
): string | undefined {
  const has = (type: DataType | undefined, ...kinds: string[]): boolean =>
    type !== undefined && containsType(type, ({ kind }) => kinds.includes(kind));
  const parsesText = has(own, "string") && declared !== undefined && !sameType(own, declared);
  const parsesDates = parsesText && containsType(declared, isDatetime);
  const becomesInstant = declared
    ? has(declared, "timestamp") && !sameType(own, declared) && has(own, "date", "timestamp_ntz", "string")
    : has(own, "timestamp_ntz");
  const applies: { readonly [Key in keyof FileOptions]: boolean } = {
    nullValues: has(own, "string"),
    timeZone: becomesInstant && !(declared && /^UTC$/i.test(options.timeZone ?? "")),
    dateOrder: parsesDates,
    timestampPrecision: parsesDates,
    decimalSeparator: parsesText,
    binaryFormat: parsesText && has(declared, "binary"),
  };
  return Object.entries(applies).find(
    ([key, does]) => does && options[key as keyof FileOptions] !== undefined,
  )?.[0];
}

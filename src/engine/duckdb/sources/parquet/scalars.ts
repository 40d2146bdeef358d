// What each of Parquet's leaf types means. docs/reference/parquet-types.md has the same as a table.
import { DuckDBTypeId } from "@duckdb/node-api";
import { DeltaformError } from "../../../../core/errors.js";
import { type DataType, formatType } from "../../../../delta/types.js";
import { shownValue } from "../../../../sql/duckdb/cast.js";
import { losslessCast } from "../../../../sql/duckdb/lossless.js";
import { duckString } from "../../../../sql/duckdb-text.js";
import {
  BINARY,
  decimal,
  isDatetime,
  isIntegral,
  isNumeric,
  LONG,
  STRING,
} from "../../../../sql/typing/sql-type.js";
import { deltaTypeOf, hasDeltaType } from "../../duckdb-types.js";
import type { DurationUnit } from "../../read/scan/durations.js";
import { convertColumn } from "../csv/read-csv.js";
import { mapCells } from "../values/cells.js";
import { doesNotFit } from "../values/misfit.js";
import { toDeclared } from "./declared-types.js";
import {
  andThen,
  cellsOf,
  declaring,
  type Reading,
  raiseFor,
  readSql,
  refuseType,
  type StoredValue,
} from "./stored-value.js";
import { readDatetime } from "./timestamps.js";
import { isWideDecimal, MAX_WIDE_PRECISION, wideDecimalText } from "./wide-decimals.js";

const TIMES_OF_DAY = [DuckDBTypeId.TIME, DuckDBTypeId.TIME_NS, DuckDBTypeId.TIME_TZ];
const IN_SECONDS: Readonly<Partial<Record<DurationUnit, string>>> = {
  seconds: "1",
  milliseconds: "0.001",
  microseconds: "0.000001",
  nanoseconds: "0.000000001",
};

export async function readScalar(value: StoredValue): Promise<Reading> {
  const { column, node, seen, path } = value;
  const unit = node && column.layout.durations.get(node.firstLeaf);
  if (unit) return readDuration(value, unit);
  if (node?.decimal && isWideDecimal(node)) return readWideDecimal(value, node.decimal);
  // Delta has no time of day and no geometry. Their text and their Well-Known Binary lose nothing.
  if (TIMES_OF_DAY.includes(seen.typeId)) return { type: STRING };
  if (seen.typeId === DuckDBTypeId.GEOMETRY) return { type: BINARY, emit: (sql) => `st_aswkb(${sql})` };
  if (!hasDeltaType(seen)) {
    return refuseType(
      value,
      `of the type ${seen}, which Delta tables cannot hold`,
      "Export it as a string or a number.",
    );
  }
  const type = deltaTypeOf(seen, path.join("."));
  if (isDatetime(type)) return readDatetime(value, type);
  return seen.typeId === DuckDBTypeId.VARCHAR ? readText(value) : { type };
}

/** Text bound for another type is parsed by the rules of CSV and JSON. */
async function readText(value: StoredValue): Promise<Reading> {
  const { column, declared, seen, path } = value;
  const {
    nullValues = [],
    timeZone,
    dateOrder,
    decimalSeparator,
    timestampPrecision,
    binaryFormat,
  } = column.load.options;
  const words = value.isMapKey ? [] : nullValues.map(duckString);
  const text: Reading = {
    type: STRING,
    ...(words.length > 0 && {
      emit: (sql) => `CASE WHEN CAST(${sql} AS VARCHAR) NOT IN (${words}) THEN CAST(${sql} AS VARCHAR) END`,
    }),
  };
  if (!declared || declared.kind === "string" || column.reading.conversion === "never") return text;
  if (declared.kind === "variant" && seen.alias !== "JSON") return text;
  if (declared.kind === "binary" && binaryFormat === undefined) {
    column.load.warn({
      code: "text-stored-as-bytes",
      message: `Column ${path.join(".")} in ${column.label} is text, and its UTF-8 bytes go into the binary column as they are.`,
      fix: "If the text spells bytes, set source.options.binaryFormat to base64 or hex.",
      file: column.label,
    });
    return text;
  }
  // Storing text in its column reads the plain forms, and is quicker. Options can change what even those mean.
  const option = isDatetime(declared) ? (timeZone ?? dateOrder ?? timestampPrecision) : decimalSeparator;
  if (!column.converts && option === undefined && !["binary", "variant"].includes(declared.kind))
    return column.reading.isOperand ? keptAsText(value, text, declared) : text;
  const { type, convert } = await convertColumn(mapCells(cellsOf(value), readSql(text, "cell")), declared);
  return andThen(text, type, (sql) => convert(sql, "piece"));
}

/** Jobs rely on seeing the text, as in `n <> 'N/A'`, so it stays text, although that of a CSV file would not. */
function keptAsText(value: StoredValue, text: Reading, declared: DataType): Reading {
  const { column, path } = value;
  const parse = `To parse it first, as in a CSV file, ${declaring(value, declared)}.`;
  column.load.warn({
    code: "text-in-expression",
    message: `Column ${path.join(".")} is text in the Parquet files, so an expression sees a string, and not the table's ${formatType(declared)}.`,
    fix: `${parse} If text is what is meant, ${declaring(value, STRING)}.`,
  });
  const plain = column.load.isThorough && losslessCast(STRING, declared, false);
  if (!plain) return text;
  const misfit = doesNotFit(declared, undefined, parse);
  return andThen(
    text,
    STRING,
    (sql) =>
      `CASE WHEN ${sql} IS NOT NULL AND (${plain.emit(sql)}) IS NULL THEN ${raiseFor(value, shownValue(sql, STRING), misfit)} ELSE ${sql} END`,
  );
}

/** A bare count would mix seconds with nanoseconds, so the job must say what it wants. */
async function readDuration(value: StoredValue, unit: DurationUnit): Promise<Reading> {
  const { column, declared, path } = value;
  const wanted = column.reading.conversion === "always" ? declared : undefined;
  const factor = IN_SECONDS[unit];
  const inSeconds = factor ? `To load it as seconds, ${declaring(value, decimal(28, 9))}. ` : "";
  if (wanted && isNumeric(wanted) && !isIntegral(wanted) && factor) {
    const emit = (sql: string): string =>
      `CAST(CAST(${sql} AS DECIMAL(19,0)) * CAST('${factor}' AS DECIMAL(10,9)) AS DECIMAL(28,9))`;
    return { type: decimal(28, 9), emit };
  }
  if (!wanted || !isIntegral(wanted)) {
    const fix = `${inSeconds}To load the count of ${unit}, ${declaring(value, LONG)}.`;
    return refuseType(value, `a duration in ${unit}, and Delta tables have no interval type`, fix);
  }
  const name = path.join(".");
  const first = column.countedUnits.get(name) ?? { unit, label: column.label };
  column.countedUnits.set(name, first);
  if (first.unit === unit) return { type: LONG };
  throw new DeltaformError(
    "conflicting-types",
    `Column ${name} is a duration in ${first.unit} in ${first.label}, but in ${unit} in ${column.label}.`,
    { fix: inSeconds.trim() || "Load these files with separate jobs.", position: { file: column.label } },
  );
}

async function readWideDecimal(
  value: StoredValue,
  { precision, scale }: { precision: number; scale: number },
): Promise<Reading> {
  const { declared, column } = value;
  const what = `a decimal of ${precision} digits, and Delta tables hold at most 38`;
  if (precision > MAX_WIDE_PRECISION || scale > precision)
    return refuseType(value, what, "Export it as a string.");
  const text: Reading = { type: STRING, emit: (sql) => wideDecimalText(sql, scale) };
  const isOnlyCastToText = column.reading.nanoseconds === "text";
  const isStated = declared && column.reading.conversion === "always";
  if (isOnlyCastToText && !isStated) return text;
  const fits = declared && (isNumeric(declared) || declared.kind === "string");
  if (!fits || column.reading.conversion === "never") {
    const narrower = decimal(38, Math.min(scale, 9));
    return refuseType(
      value,
      what,
      `To load the values that fit, ${declaring(value, narrower)}. The type string keeps them all.`,
    );
  }
  return toDeclared(value, text, declared);
}

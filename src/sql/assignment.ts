// Store assignment: converts a value to its column's type for writing. Unlike CAST, it refuses to lose information.
import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { type DataType, findField, formatName, formatType, type StructType } from "../delta/types.js";
import { orRaise, shownValue } from "./duckdb/cast.js";
import { losslessCast } from "./duckdb/lossless.js";
import { mapElements, mapEntries, mapFields } from "./duckdb/nested.js";
import { emitShared, operand } from "./duckdb/sharing.js";
import { raiseSql } from "./runtime-error.js";
import { castSql, isDatetime, isExact, isNumeric, sameType, scaleOf } from "./typing/sql-type.js";
import type { Emit } from "./typing/typed.js";

export interface AssignmentOptions {
  /** Drops the struct fields that the column lacks, rather than refusing them. */
  readonly ignoreExtraFields?: boolean;
  /**
   * For changing a column's type. Also refuses a number that a float or double only approximates, and text with
   * leading zeros.
   */
  readonly exact?: boolean;
}

/**
 * SQL that converts a value for storing in a column, and raises `value-does-not-fit` if that would change the
 * value: 7.0 and '7' go into an integer, but 7.6 does not. Struct fields are matched by name. Throws at once if no
 * value of `from` could be stored.
 */
export function assignToDuckDb(
  sql: string,
  from: DataType,
  to: DataType,
  columnName: string,
  options: AssignmentOptions = {},
): string {
  return sameType(from, to) ? sql : emitShared(assignment(from, to, columnName, options), [operand(sql)]);
}

function assignment(from: DataType, to: DataType, column: string, options: AssignmentOptions): Emit {
  if (sameType(from, to)) return (sql) => sql;
  if (from.kind === "void") return () => castSql("NULL", to);
  if (from.kind === "struct" && to.kind === "struct") return structAssignment(from, to, column, options);
  if (from.kind === "array" && to.kind === "array") {
    return mapElements(assignment(from.element, to.element, `${column}.element`, options));
  }
  if (from.kind === "map" && to.kind === "map") {
    const key = assignment(from.key, to.key, `${column}.key`, options);
    const entries = mapEntries(key, assignment(from.value, to.value, `${column}.value`, options));
    return sameType(from.key, to.key) ? entries : withDistinctKeys(entries, key, to.key, column);
  }
  const conversion = losslessCast(from, to, options.exact === true);
  if (!conversion) {
    const message = `Column ${column} is ${formatType(to)}, and cannot hold ${formatType(from)} values.`;
    throw new DeltaformError("incompatible-type", message, {
      fix: "Convert the values with an expression, or change the column's type.",
    });
  }
  if (!conversion.fallible) return conversion.emit;
  return (sql) => {
    const message = [
      `Column ${column} is ${formatType(to)}, and cannot hold the value `,
      ...shownValue(sql, from),
      ".",
    ];
    return orRaise(sql, conversion.emit(sql), raiseSql("value-does-not-fit", message, fixFor(from, to)));
  };
}

/** Keys that differ, such as '1' and '01', can be equal once converted. */
function withDistinctKeys(entries: Emit, key: Emit, type: DataType, column: string): Emit {
  return (sql) => {
    const keys = `map_keys(${sql})`;
    const raise = raiseSql(
      "value-does-not-fit",
      [
        `Column ${column} has ${formatType(type)} keys, and two of `,
        { sql: keys },
        " would become the same.",
      ],
      "Remove one of them, or change the type of the column's keys.",
    );
    return `CASE WHEN list_unique(${mapElements(key)(keys)}) < len(${keys}) THEN ${raise} ELSE ${entries(sql)} END`;
  };
}

function structAssignment(
  from: StructType,
  to: StructType,
  column: string,
  options: AssignmentOptions,
): Emit {
  const extra = options.ignoreExtraFields ? undefined : from.fields.find(({ name }) => !findField(to, name));
  if (extra) {
    const fix =
      didYouMean(
        extra.name,
        to.fields.map(({ name }) => name),
      ) ?? "Declare the field, or set mergeSchema: true or extraColumns: ignore.";
    throw new DeltaformError("extra-field", `Column ${column} has no field ${formatName(extra.name)}.`, {
      fix,
    });
  }
  return mapFields(
    to.fields.map(({ name, type }) => {
      const source = findField(from, name);
      return {
        name,
        from: source?.name,
        emit: assignment(source?.type ?? { kind: "void" }, type, `${column}.${formatName(name)}`, options),
      };
    }),
  );
}

export function fixFor(from: DataType, to: DataType): string {
  if (isNumeric(from) && isExact(to))
    return `Widen the column or, to drop digits on purpose, use round(…, ${scaleOf(to)}).`;
  if (isDatetime(from)) return "To drop the time on purpose, use CAST(… AS DATE).";
  return "Correct the value, convert it with an expression, or change the column's type.";
}

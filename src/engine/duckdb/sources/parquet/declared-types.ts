import { DeltaformError } from "../../../../core/errors.js";
import { type DataType, formatType } from "../../../../delta/types.js";
import { fixFor } from "../../../../sql/assignment.js";
import { orRaise, shownValue } from "../../../../sql/duckdb/cast.js";
import { losslessCast } from "../../../../sql/duckdb/lossless.js";
import { castSql, isExact, sameType } from "../../../../sql/typing/sql-type.js";
import { firstCell } from "../values/cells.js";
import { doesNotFit } from "../values/misfit.js";
import { andThen, cellsOf, type Reading, raiseFor, type StoredValue } from "./stored-value.js";

/** Converts a value by the rules for storing it in a column, with a refusal that names its file. */
export async function toDeclared(value: StoredValue, own: Reading, declared: DataType): Promise<Reading> {
  if (sameType(own.type, declared)) return own;
  const conversion = own.type.kind === "void" ? undefined : losslessCast(own.type, declared, false);
  if (conversion) {
    // pandas writes NaN for a missing number, which neither rounding nor a wider column takes.
    const mayBeNan = ["float", "double"].includes(own.type.kind) && isExact(declared);
    const ifNan = mayBeNan ? " If NaN means no value, use nanvl(…, NULL) under source.derive." : "";
    const misfit = doesNotFit(declared, undefined, fixFor(own.type, declared) + ifNan);
    return andThen(own, declared, (sql) =>
      conversion.fallible
        ? orRaise(sql, conversion.emit(sql), raiseFor(value, shownValue(sql, own.type), misfit))
        : conversion.emit(sql),
    );
  }
  // A writer must give some type to a column without values: pandas takes double, and others integer.
  const found = await firstCell(cellsOf(value), "true");
  if (!found) return { type: declared, emit: () => castSql("NULL", declared) };
  const { position } = found.place;
  throw new DeltaformError(
    "incompatible-type",
    `Column ${value.path.join(".")} is ${formatType(declared)}, and cannot hold the ${formatType(own.type)} values of ${position?.file}.`,
    { fix: "Convert the values with source.derive, or change the column's type.", position },
  );
}

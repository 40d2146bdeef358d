import type { SqlParameter } from "../parameters.js";
import { numberConstant } from "../syntax/literals.js";
import { convertValue } from "../values/convert.js";
import type { Constant } from "../values/value.js";
import { BOOLEAN, DATE, DOUBLE, STRING, TIMESTAMP, VOID } from "./sql-type.js";

/** A parameter has the type of the literal that spells it. Undefined when no literal could. */
export function parameterConstant(parameter: SqlParameter): Constant | undefined {
  if (parameter === null) return { type: VOID, value: null };
  switch (typeof parameter) {
    case "string":
      return { type: STRING, value: parameter };
    case "boolean":
      return { type: BOOLEAN, value: parameter };
    case "bigint":
      return numberConstant(String(parameter));
    case "number":
      return Number.isFinite(parameter)
        ? numberConstant(String(parameter))
        : { type: DOUBLE, value: parameter };
    default: {
      const [type, text] = "date" in parameter ? [DATE, parameter.date] : [TIMESTAMP, parameter.timestamp];
      const value = convertValue(text, STRING, type);
      return value === undefined ? undefined : { type, value };
    }
  }
}

// Type coercion by Spark 4's ANSI rules: common types and implicit casts.
import { type DataType, type DecimalType, sameName } from "../../delta/types.js";
import { castPlan } from "../duckdb/cast.js";
import { MAX_DECIMAL_PRECISION } from "../limits.js";
import { convertValue } from "../values/convert.js";
import type { Value } from "../values/value.js";
import {
  arrayOf,
  asDecimal,
  bitsOf,
  DOUBLE,
  decimal,
  isAtomic,
  isDatetime,
  isExact,
  isIntegral,
  isNumeric,
  LONG,
  mapOf,
  type SqlType,
  sameType,
  structOf,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from "./sql-type.js";
import { literal, operation, type Typed } from "./typed.js";

export function commonType(left: SqlType, right: SqlType): SqlType | undefined {
  if (left.kind !== "interval" && right.kind !== "interval") return commonDataType(left, right);
  if (left.kind === "void" || right.kind === "void") return left.kind === "void" ? right : left;
  if (left.kind !== "interval" || right.kind !== "interval") return undefined;
  if (left.unit === right.unit) return left;
  return left.unit === "months" || right.unit === "months" ? undefined : { kind: "interval", unit: "time" };
}

function commonDataType(left: DataType, right: DataType): DataType | undefined {
  if (right.kind === "void" || sameType(left, right)) return left;
  if (left.kind === "void") return right;
  if (left.kind === "string") return typeForText(right);
  if (right.kind === "string") return typeForText(left);
  if (isNumeric(left) && isNumeric(right)) return commonNumericType(left, right);
  if (isDatetime(left) && isDatetime(right)) {
    return left.kind === "timestamp" || right.kind === "timestamp" ? TIMESTAMP : TIMESTAMP_NTZ;
  }
  return commonNestedType(left, right);
}

function typeForText(other: DataType): DataType | undefined {
  if (isNumeric(other)) return isIntegral(other) ? LONG : DOUBLE;
  return isAtomic(other) ? other : undefined;
}

function commonNumericType(left: DataType, right: DataType): DataType {
  if (isIntegral(left) && isIntegral(right)) return bitsOf(left) > bitsOf(right) ? left : right;
  return isExact(left) && isExact(right) ? widerDecimal(asDecimal(left), asDecimal(right)) : DOUBLE;
}

/** If more than 38 digits are needed, the scale is reduced. */
function widerDecimal(left: DecimalType, right: DecimalType): DecimalType {
  const whole = Math.max(left.precision - left.scale, right.precision - right.scale);
  const scale = Math.min(Math.max(left.scale, right.scale), MAX_DECIMAL_PRECISION - whole);
  return decimal(whole + scale, scale);
}

function commonNestedType(left: DataType, right: DataType): DataType | undefined {
  if (left.kind === "array" && right.kind === "array") {
    const element = commonDataType(left.element, right.element);
    return element && arrayOf(element);
  }
  if (left.kind === "map" && right.kind === "map") {
    const [key, value] = [commonDataType(left.key, right.key), commonDataType(left.value, right.value)];
    return key && value && mapOf(key, value);
  }
  if (left.kind !== "struct" || right.kind !== "struct") return undefined;
  const fields = left.fields.flatMap(({ name, type }, index) => {
    const other = right.fields[index];
    const common = other && sameName(name, other.name) ? commonDataType(type, other.type) : undefined;
    return common ? [{ name, type: common }] : [];
  });
  return fields.length === Math.max(left.fields.length, right.fields.length) ? structOf(fields) : undefined;
}

/** Whether Spark implicitly casts an argument to the type that a function expects. */
export function castsImplicitly(from: SqlType, to: SqlType): boolean {
  if (from.kind === "void" || sameType(from, to)) return true;
  if (from.kind === "string") return isAtomic(to);
  if (to.kind === "string") return isAtomic(from);
  return (isNumeric(from) && isNumeric(to)) || (isDatetime(from) && isDatetime(to));
}

/** Spark's CAST, or its try_cast. Undefined when there is none between the two types, or we cannot match it. */
export function castNode(node: Typed, to: SqlType, orNull: boolean = false): Typed | undefined {
  const from = node.type;
  if (sameType(from, to)) return node;
  if (from.kind === "void") return literal(to, null);
  const plan = castPlan(from, to, orNull);
  if (!plan) return undefined;
  const mapValue = (value: Value): Value | undefined => convertValue(value, from, to);
  // Text does not sort like the numbers and dates that it holds, so bounds of text cannot be converted. A literal can.
  const isMappable = from.kind !== "string" || node.kind === "literal";
  return operation(to, [node], plan.emit, {
    name: "cast",
    fallible: plan.fallible,
    ...(isMappable && { mapValue }),
  });
}

/** In decimal arithmetic, Spark gives an integer literal only the precision that its digits need. */
export function decimalTypeOf(node: Typed): DecimalType {
  const isWhole = node.kind === "literal" && typeof node.value === "bigint" && bitsOf(node.type) > 8;
  return isWhole ? decimal(String(node.value).replace("-", "").length, 0) : asDecimal(node.type);
}

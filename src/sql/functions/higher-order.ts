// Functions of an array and a lambda, such as forall(tags, t -> t <> '').
import { bind } from "../duckdb/sharing.js";
import type { Call, SqlFunction } from "../typing/call.js";
import { arrayOf, BOOLEAN, INTEGER, type SqlType } from "../typing/sql-type.js";
import { operation, type Typed } from "../typing/typed.js";
import { arrayTypeOf } from "./collections.js";
import type { Functions } from "./define.js";

/** Applies DuckDB's `name` with the call's lambda, whose second parameter counts from 0. */
function apply(
  call: Call,
  name: string,
  mostParameters: number,
  resultOf: (body: SqlType) => SqlType,
): Typed {
  const { lambda } = call.context;
  if (!lambda || lambda.parameterCount > mostParameters || call.args.length !== 1) {
    throw call.error(
      "wrong-arguments",
      `${call.name} takes an array and a lambda`,
      `Write it as in ${call.name}(items, x -> x > 0).`,
    );
  }
  const { body, variables } = lambda.check([arrayTypeOf(call).element, INTEGER]);
  const [element, index] = variables;
  return operation(resultOf(body.type), [call.arg(0), body], (array, sql) =>
    index === undefined
      ? `${name}(${array}, lambda ${element}: ${sql})`
      : `${name}(${array}, lambda ${element}, __position: invoke(lambda ${index}: ${sql}, CAST(__position - 1 AS INTEGER)))`,
  );
}

function requireCondition(call: Call, body: SqlType): void {
  if (body.kind !== "boolean")
    throw call.error("type-mismatch", `The lambda of ${call.name} must give true or false`);
}

/** `decisive` is the result of the lambda that settles the answer. */
function quantifier(decisive: "TRUE" | "FALSE"): SqlFunction {
  return (call) => {
    const results = apply(call, "list_transform", 1, (body) => {
      requireCondition(call, body);
      return arrayOf(BOOLEAN);
    });
    return operation(BOOLEAN, [results], (sql) =>
      bind(
        sql,
        (all) =>
          `CASE WHEN list_contains(${all}, ${decisive}) THEN ${decisive} WHEN list_count(${all}) = len(${all}) THEN NOT ${decisive} END`,
      ),
    );
  };
}

export const HIGHER_ORDER: Functions = {
  transform: (call) => apply(call, "list_transform", 2, (body) => arrayOf(call.storable(body))),
  filter: (call) =>
    apply(call, "list_filter", 2, (body) => {
      requireCondition(call, body);
      return call.arg(0).type;
    }),
  exists: quantifier("TRUE"),
  forall: quantifier("FALSE"),
};

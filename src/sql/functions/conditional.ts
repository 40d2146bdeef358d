import type { Call, SqlFunction } from "../typing/call.js";
import { BOOLEAN, DOUBLE, INTEGER, VOID } from "../typing/sql-type.js";
import { literal, operation, type Typed } from "../typing/typed.js";
import { equals, withSubject } from "./comparison.js";
import { type Functions, named, native, signature } from "./define.js";

/** Arguments: conditions and results in turn, then the ELSE if there is one. */
const caseWhen: SqlFunction = (call) => {
  call.arity(2, Infinity);
  const isCondition = (index: number): boolean => index % 2 === 0 && index < call.args.length - 1;
  const type = call.commonType(call.args.filter((_, index) => !isCondition(index)).map((arg) => arg.type));
  const args = call.args.map((arg, index) =>
    isCondition(index) ? condition(call, index) : call.cast(arg, type),
  );
  return operation(type, args, (...sql) => {
    const clauses = sql.map(
      (each, index) => `${isCondition(index) ? "WHEN" : index % 2 ? "THEN" : "ELSE"} ${each}`,
    );
    return `CASE ${clauses.join(" ")} END`;
  });
};

function condition(call: Call, index: number): Typed {
  if (!["boolean", "void"].includes(call.arg(index).type.kind)) throw call.wrongType(index, "a condition");
  return call.argAs(index, BOOLEAN);
}

const caseOf: SqlFunction = (call) =>
  withSubject(call.arg(0), (subject) => {
    const rest = call.args.slice(1);
    const args = rest.map((arg, index) =>
      index % 2 === 0 && index < rest.length - 1 ? equals(call.with(subject, arg)) : arg,
    );
    return caseWhen(call.with(...args));
  });

const coalesce: SqlFunction = (call) => {
  call.arity(1, Infinity);
  const { type, nodes } = call.unify(call.args);
  return operation(type, nodes, native("coalesce"));
};

const nullif: SqlFunction = (call) => {
  call.arity(2);
  return withSubject(call.arg(0), (subject) =>
    caseWhen(call.with(equals(call.with(subject, call.arg(1))), literal(VOID, null), subject)),
  );
};

function extreme(name: string): SqlFunction {
  return (call) => {
    call.arity(2, Infinity);
    const kinds = new Set(call.args.map(({ type }) => type.kind).filter((kind) => kind !== "void"));
    if (kinds.has("string") && kinds.size > 1)
      throw call.error("type-mismatch", `${name} cannot compare text with other types`, "Cast the text.");
    const { type, nodes } = call.unify(call.args);
    call.sortable(type);
    return operation(type, nodes, native(name));
  };
}

function withArity(count: number, definition: SqlFunction): SqlFunction {
  return (call) => {
    call.arity(count);
    return definition(call);
  };
}

const nanvl: SqlFunction = (call) => {
  const type = call.args.every((arg) => arg.type.kind === "float") ? call.arg(0).type : DOUBLE;
  return signature(
    [type, type],
    type,
    (value, other) => `CASE WHEN isnan(${value}) THEN ${other} ELSE ${value} END`,
  )(call);
};

export const CONDITIONALS: Functions = {
  case: caseWhen,
  "case of": caseOf,
  if: withArity(3, caseWhen),
  coalesce,
  ...named("nvl ifnull", withArity(2, coalesce)),
  nvl2: withArity(3, (call) => {
    const present = operation(BOOLEAN, [call.arg(0)], (sql) => `(${sql} IS NOT NULL)`);
    return caseWhen(call.with(present, call.arg(1), call.arg(2)));
  }),
  nullif,
  nullifzero: withArity(1, (call) => nullif(call.with(call.arg(0), literal(INTEGER, 0n)))),
  zeroifnull: withArity(1, (call) => coalesce(call.with(call.arg(0), literal(INTEGER, 0n)))),
  greatest: extreme("greatest"),
  least: extreme("least"),
  isnan: signature([DOUBLE], BOOLEAN, (sql) => `coalesce(isnan(${sql}), FALSE)`),
  nanvl,
};

// Helpers for defining Spark's functions, each of which checks its arguments and gives DuckDB SQL.
import type { SqlFunction } from "../typing/call.js";
import { castSql, type SqlType } from "../typing/sql-type.js";
import { type Emit, literal, type OperationOptions, operation } from "../typing/typed.js";
import type { Value } from "../values/value.js";

export type Functions = Readonly<Record<string, SqlFunction>>;

interface SignatureOptions extends OperationOptions {
  /** Values for the last parameters, which may then be left out. */
  readonly defaults?: readonly Value[];
}

/** A function whose parameters and result have fixed types. */
export function signature(
  parameters: readonly SqlType[],
  result: SqlType,
  emit: Emit,
  options: SignatureOptions = {},
): SqlFunction {
  const { defaults = [] } = options;
  const required = parameters.length - defaults.length;
  return (call) => {
    call.arity(required, parameters.length);
    const args = parameters.map((type, index) =>
      index < call.args.length ? call.argAs(index, type) : literal(type, defaults[index - required] ?? null),
    );
    // DuckDB's functions return BIGINT where Spark's return INTEGER.
    const typed: Emit = result.kind === "integer" ? (...sql) => castSql(emit(...sql), result) : emit;
    return operation(result, args, typed, options);
  };
}

/** Calls the DuckDB function of that name. */
export function native(name: string): Emit {
  return (...args) => `${name}(${args.join(", ")})`;
}

/** One definition under several names, given with spaces between them. */
export function named(names: string, definition: SqlFunction): Functions {
  return Object.fromEntries(names.split(" ").map((name) => [name, definition]));
}

/** `sql`, or null if any of `args` is null. */
export function unlessNull(args: readonly string[], sql: string): string {
  return `CASE WHEN ${args.map((arg) => `${arg} IS NOT NULL`).join(" AND ")} THEN ${sql} END`;
}

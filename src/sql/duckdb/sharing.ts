// Binds a value to a lambda parameter, so that SQL which uses the value many times does not grow exponentially with
// nesting.
import type { Emit } from "../typing/typed.js";

/** SQL up to this length is repeated rather than named: DuckDB then sees plain columns and constants. */
export const REPEATABLE_LENGTH: number = 96;

// The number of variables in scope. SQL is built synchronously, so one counter serves.
let openVariables = 0;

/** Gives `build` the name of a lambda parameter that no enclosing lambda has. */
export function withVariable(build: (variable: string) => string): string {
  try {
    return build(`__v${openVariables++}`);
  } finally {
    openVariables--;
  }
}

export function lambda(body: (variable: string) => string): string {
  return withVariable((variable) => `lambda ${variable}: ${body(variable)}`);
}

export function lambda2(body: (first: string, second: string) => string): string {
  return withVariable((first) =>
    withVariable((second) => `lambda ${first}, ${second}: ${body(first, second)}`),
  );
}

/**
 * Evaluates `sql` once, before and outside `body`. DuckDB's planning time doubles with each lambda inside another's
 * body, so chain long work through `sql`.
 */
export function bind(sql: string, body: (value: string) => string): string {
  return `invoke(${lambda(body)}, ${sql})`;
}

/** As `bind`, unless `sql` is short enough to repeat. */
export function share(sql: string, body: (value: string) => string): string {
  return sql.length <= REPEATABLE_LENGTH ? body(sql) : bind(sql, body);
}

/** Calls `emit`, having bound each long argument that it would otherwise repeat. */
export function emitShared(emit: Emit, args: readonly string[]): string {
  if (args.every((arg) => arg.length <= REPEATABLE_LENGTH)) return emit(...args);
  const uses = new Map<number, number>();
  for (const [, index] of emit(...args.map((_, index) => `\uffff${index}\uffff`)).matchAll(
    /\uffff(\d+)\uffff/g,
  )) {
    uses.set(Number(index), (uses.get(Number(index)) ?? 0) + 1);
  }
  const repeated = args.flatMap((arg, index) =>
    arg.length > REPEATABLE_LENGTH && (uses.get(index) ?? 0) > 1 ? [index] : [],
  );
  const bindFrom = (position: number, current: readonly string[]): string => {
    const index = repeated[position];
    if (index === undefined) return emit(...current);
    return bind(args[index] ?? "", (value) => bindFrom(position + 1, current.with(index, value)));
  };
  return bindFrom(0, args);
}

/** Makes SQL from elsewhere safe to use as an operand. */
export function operand(sql: string): string {
  return /^(?:\w+|"[^"]*")(?:\.(?:\w+|"[^"]*"))*$/.test(sql) ? sql : `(${sql})`;
}

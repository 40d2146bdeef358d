import type { ErrorCode } from "../../core/error-codes.js";
import type { DeltaformError } from "../../core/errors.js";
import { plural } from "../../core/text.js";
import type { DataType } from "../../delta/types.js";
import { errorAt, type Place } from "../expression-error.js";
import { MAX_PATTERN_LENGTH } from "../limits.js";
import { castNode, castsImplicitly, commonType } from "./coercion.js";
import {
  childTypes,
  DOUBLE,
  describeType,
  INTEGER,
  isNumeric,
  isOrderable,
  type SqlType,
  STRING,
  VOID,
} from "./sql-type.js";
import { constantBigint, constantText, type Typed } from "./typed.js";

/** An argument such as `x -> x > 0`, waiting for the types of its parameters. */
export interface Lambda {
  readonly parameterCount: number;
  /** The body, and the names of its parameters in DuckDB. */
  check(types: readonly SqlType[]): { body: Typed; variables: readonly string[] };
}

export interface CallContext {
  readonly place: Place;
  /** The time of the run; reading it makes the expression non-deterministic. */
  now(): Typed;
  /** The last argument, if it is a lambda. It is not among `args`. */
  readonly lambda?: Lambda | undefined;
}

/** Checks a use of a function or operator, and says how DuckDB computes it. */
export type SqlFunction = (call: Call) => Typed;

/** One use of a function or operator, with the checks and casts that their definitions share. */
export class Call {
  constructor(
    readonly name: string,
    readonly args: readonly Typed[],
    readonly context: CallContext,
  ) {}

  /** The same call with other arguments, for a function that is defined in terms of another. */
  with(...args: readonly Typed[]): Call {
    return new Call(this.name, args, this.context);
  }

  arity(fewest: number, most: number = fewest): void {
    if (this.args.length >= fewest && this.args.length <= most) return;
    const range = most === Infinity ? "at least " : most > fewest ? `${fewest} to ` : "";
    const wanted = range + plural(most === Infinity ? fewest : most, "argument");
    throw this.error("wrong-arguments", `${this.label} takes ${wanted}, not ${this.args.length}`);
  }

  arg(index: number): Typed {
    const node = this.args[index];
    if (!node) throw this.error("wrong-arguments", `${this.label} needs more arguments`);
    return node;
  }

  /** An argument, with Spark's implicit cast to `type`. */
  argAs(index: number, type: SqlType): Typed {
    const node = this.arg(index);
    if (!castsImplicitly(node.type, type)) throw this.wrongType(index, describeType(type));
    return this.cast(node, type);
  }

  /** An argument of any numeric type. Text is read as a double. */
  numeric(index: number): Typed {
    const node = this.arg(index);
    if (isNumeric(node.type)) return node;
    if (node.type.kind !== "string" && node.type.kind !== "void") throw this.wrongType(index, "a number");
    return this.cast(node, DOUBLE);
  }

  /** A pattern, format or unit: something that must be known before any row is read. */
  text(index: number, what: string): string {
    const text = constantText(this.argAs(index, STRING));
    if (text === undefined) throw this.unsupported(`unless its ${what} is a string literal or a parameter`);
    if (text.length <= MAX_PATTERN_LENGTH) return text;
    throw this.error(
      "expression-too-large",
      `The ${what} is longer than ${plural(MAX_PATTERN_LENGTH, "character")}`,
    );
  }

  integer(index: number, what: string): number {
    const value = constantBigint(this.argAs(index, INTEGER));
    if (value === undefined) throw this.unsupported(`unless its ${what} is a literal number or a parameter`);
    return Number(value);
  }

  cast(node: Typed, to: SqlType, orNull: boolean = false): Typed {
    const cast = castNode(node, to, orNull);
    if (cast) return cast;
    throw this.error("type-mismatch", `Cannot cast ${describeType(node.type)} to ${describeType(to)}`);
  }

  commonType(types: readonly SqlType[]): SqlType {
    return types.reduce((left, right) => {
      const common = commonType(left, right);
      if (common) return common;
      const problem = `${this.label} cannot combine ${describeType(left)} with ${describeType(right)}`;
      throw this.error("type-mismatch", problem, "Cast one to the type of the other.");
    }, VOID);
  }

  /** The nodes, cast to the type that they have in common. */
  unify(nodes: readonly Typed[]): { type: SqlType; nodes: Typed[] } {
    const type = this.commonType(nodes.map((node) => node.type));
    return { type, nodes: nodes.map((node) => this.cast(node, type)) };
  }

  orderable(type: SqlType): void {
    if (!isOrderable(type))
      throw this.error("type-mismatch", `${this.label} cannot compare ${describeType(type)} values`);
  }

  /** Refuses arrays and structs, because Spark sorts the nulls inside them first and DuckDB last. */
  sortable(type: SqlType): void {
    this.orderable(type);
    if (childTypes(type).length > 0)
      throw this.unsupported("for putting arrays or structs in order", "Compare their parts.");
  }

  /** The type of something that goes inside an array, a map or a struct. */
  storable(type: SqlType): DataType {
    if (type.kind === "interval") throw this.unsupported("for intervals");
    return type;
  }

  wrongType(index: number, wanted: string): DeltaformError {
    const found = describeType(this.arg(index).type);
    const which = this.args.length > 1 ? ` as argument ${index + 1}` : "";
    return this.error("type-mismatch", `${this.label} needs ${wanted}${which}, not ${found}`);
  }

  /** The error for a use that Spark allows, but whose result DuckDB cannot reproduce exactly. */
  unsupported(when: string, fix?: string): DeltaformError {
    return this.error("unsupported-function", `${this.label} is not supported ${when}`, fix);
  }

  error(code: ErrorCode, problem: string, fix?: string): DeltaformError {
    return errorAt(this.context.place, code, problem, fix);
  }

  private get label(): string {
    return /^\w/.test(this.name) ? this.name.replace("case of", "case") : `The operator ${this.name}`;
  }
}

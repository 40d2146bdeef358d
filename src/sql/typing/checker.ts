import { assertNever } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import { sameName } from "../../delta/types.js";
import { errorAt, type Place } from "../expression-error.js";
import { extractField } from "../functions/access.js";
import { findFunction, takesLambda } from "../functions/registry.js";
import type { SqlParameter, SqlParameters } from "../parameters.js";
import { raiseSql } from "../runtime-error.js";
import { BARE_FUNCTIONS, type Expression } from "../syntax/expression.js";
import { numberConstant } from "../syntax/literals.js";
import { convertValue } from "../values/convert.js";
import type { Constant } from "../values/value.js";
import { Call, type Lambda } from "./call.js";
import { type Relation, resolveColumn, unknownColumn } from "./names.js";
import { BOOLEAN, DATE, DOUBLE, STRING, TIMESTAMP, VOID } from "./sql-type.js";
import { literal, operation, type Typed } from "./typed.js";

export interface Scope {
  readonly relations: readonly Relation[];
  readonly parameters?: SqlParameters | undefined;
}

/** The parameters of the lambdas around an expression, innermost last. */
type Variables = readonly { readonly name: string; readonly node: Typed }[];

/** Resolves the names and types of one expression. */
export class Checker {
  /** Whether the expression asked for the current date or time. */
  readsClock = false;

  constructor(
    private readonly text: string,
    private readonly scope: Scope,
  ) {}

  check(expression: Expression, variables: Variables = []): Typed {
    const place = { text: this.text, offset: expression.offset };
    switch (expression.kind) {
      case "literal":
        return literal(expression.type, expression.value);
      case "parameter":
        return this.parameter(expression.name, place);
      case "name":
        return this.name(expression.path, variables, place);
      case "field":
        return extractField(
          this.call(".", [], place),
          this.check(expression.operand, variables),
          expression.name,
        );
      case "cast":
        return this.call("cast", [], place).cast(
          this.check(expression.operand, variables),
          expression.to,
          expression.orNull,
        );
      case "call":
        return this.apply(expression.name, expression.args, variables, place);
      case "lambda":
        throw errorAt(place, "wrong-arguments", "A lambda does not belong here");
      default:
        return assertNever(expression);
    }
  }

  private call(name: string, args: readonly Typed[], place: Place, lambda?: Lambda): Call {
    return new Call(name, args, { place, lambda, now: () => this.now(place) });
  }

  private apply(name: string, args: readonly Expression[], variables: Variables, place: Place): Typed {
    const definition = findFunction(name, place);
    const last = args.at(-1);
    const lambda = last?.kind === "lambda" && takesLambda(name) ? this.lambda(last, variables) : undefined;
    const values = (lambda ? args.slice(0, -1) : args).map((arg) => this.check(arg, variables));
    return definition(this.call(name, values, place, lambda));
  }

  private lambda({ parameters, body }: Expression & { kind: "lambda" }, outer: Variables): Lambda {
    return {
      parameterCount: parameters.length,
      check: (types) => {
        const own = types.slice(0, parameters.length).map((type, index) => ({
          name: parameters[index] ?? "",
          node: { kind: "variable", type, sql: `__arg${outer.length + index}` } as const,
        }));
        return { body: this.check(body, [...outer, ...own]), variables: own.map(({ node }) => node.sql) };
      },
    };
  }

  private name(path: readonly string[], variables: Variables, place: Place): Typed {
    const [first = "", ...fields] = path;
    const variable = variables.findLast(({ name }) => sameName(name, first));
    const found = variable
      ? { node: variable.node, rest: fields }
      : resolveColumn(path, this.scope.relations, place);
    if (found)
      return found.rest.reduce(
        (node, name) => extractField(this.call(".", [], place), node, name),
        found.node,
      );
    if (fields.length === 0 && BARE_FUNCTIONS.has(first.toLowerCase()))
      return this.apply(first.toLowerCase(), [], [], place);
    throw unknownColumn(path, this.scope.relations, place);
  }

  private parameter(name: string, place: Place): Typed {
    const parameters = this.scope.parameters ?? {};
    const parameter = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
    if (parameter === undefined) {
      const names = Object.keys(parameters).map((known) => `:${known}`);
      const otherwise =
        names.length > 0
          ? "Declare it as a variable."
          : "Write the value itself: no parameters are available here.";
      throw errorAt(
        place,
        "unknown-parameter",
        `There is no parameter :${name}`,
        didYouMean(`:${name}`, names) ?? otherwise,
      );
    }
    const constant = parameterConstant(parameter);
    if (!constant) throw errorAt(place, "invalid-parameter", `The value of :${name} fits no SQL type`);
    return literal(constant.type, constant.value);
  }

  /** Without `run_time` the expression can still be checked, as a column's default is, but not evaluated. */
  private now(place: Place): Typed {
    this.readsClock = true;
    if (this.scope.parameters?.run_time !== undefined) {
      return this.call("now", [], place).cast(this.parameter("run_time", place), TIMESTAMP);
    }
    const raise = raiseSql(
      "unknown-parameter",
      "The current time is not available here.",
      "Set the parameter run_time.",
    );
    return operation(TIMESTAMP, [], () => `CAST(${raise} AS TIMESTAMPTZ)`, { fallible: true });
  }
}

/** A parameter has the type of the literal that spells it. Undefined when no literal could. */
function parameterConstant(parameter: SqlParameter): Constant | undefined {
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

import { didYouMean } from "../core/suggest.js";
import { formatNumber } from "../core/text.js";
import type { SqlParameter, SqlParameters } from "../sql/parameters.js";
import { MAX_REFERENCE_DEPTH, MAX_SUBSTITUTED_LENGTH } from "./limits.js";
import { exactValue, inferScalar, type Scalar, Value } from "./yaml/value.js";

/** `$${var.x}` is the way to write a literal `${var.x}`. */
const REFERENCE: RegExp = /\$(\$)?\{ *var\.([^{}$]*)(\})?/g;

/** The project's variables, and their replacement inside parsed values. */
export class Variables {
  private readonly declared: ReadonlyMap<string, Value>;
  private readonly overrides: ReadonlyMap<string, string>;
  private readonly mayBeDeclared: (name: string) => boolean;
  private readonly resolved = new Map<string, Scalar | undefined>();
  private readonly resolving: string[] = [];

  /** `mayBeDeclared` is true for a name whose declaration could be hidden by a mistake that has already been reported. */
  constructor(
    declared: ReadonlyMap<string, Value>,
    overrides: ReadonlyMap<string, string>,
    mayBeDeclared: (name: string) => boolean,
  ) {
    this.declared = declared;
    this.overrides = overrides;
    this.mayBeDeclared = mayBeDeclared;
  }

  /** The values for `:name` in SQL. */
  parameters(): SqlParameters {
    const entries = this.names().map((name): [string, SqlParameter] => {
      const scalar = this.resolve(name);
      return [name, scalar ? exactValue(scalar) : null];
    });
    return Object.fromEntries(entries);
  }

  /** Whether the name has a value; reported at `use` when it has none. */
  check(name: string, use: Value): boolean {
    if (this.declared.has(name) || this.overrides.has(name)) return true;
    if (!this.mayBeDeclared(name)) {
      const fix = didYouMean(name, this.names()) ?? "Declare it under variables in the Project.";
      use.error("unknown-variable", `No variable is named ${name}.`, fix);
    }
    return false;
  }

  /** Replaces references in the value and everything below it. Their text is never read as YAML. */
  substitute(value: Value): void {
    for (const item of value.items()) this.substitute(item);
    for (const entry of value.entries()) {
      if (/(?<!\$)\$\{var\./.test(entry.key)) {
        entry.keyError(
          "variable-in-key",
          "Variables are replaced in values, not in keys.",
          "Write the key out.",
        );
      }
      this.substitute(entry);
    }
    if (value.entries().some(({ key }) => key.includes("$${"))) unescapeKeys(value);
    if (value.scalar?.text.includes("${"))
      value.content = this.replaceIn(value, value.scalar) ?? { kind: "rejected" };
  }

  private names(): string[] {
    return [...new Set([...this.declared.keys(), ...this.overrides.keys()])];
  }

  private replaceIn(value: Value, scalar: Scalar): Scalar | undefined {
    let usesVariable = false;
    let failed = false;
    let added = 0;
    const text = scalar.text.replace(
      REFERENCE,
      (whole, escaped: string | undefined, name: string, closed: string | undefined) => {
        if (escaped) return whole.slice(1);
        const found = closed
          ? this.lookUp(name.trim(), value)
          : value.error("invalid-variable", `${whole} is never closed.`, "Write it as ${var.name}.");
        usesVariable = true;
        failed ||= !found;
        added += found?.text.length ?? 0;
        return found && added <= MAX_SUBSTITUTED_LENGTH ? found.text : "";
      },
    );
    if (added > MAX_SUBSTITUTED_LENGTH) {
      const message = `Variables add more than ${formatNumber(MAX_SUBSTITUTED_LENGTH)} characters to this value.`;
      return value.error("value-too-large", message, "Keep long text in a data file.");
    }
    if (failed) return undefined;
    const isWhole = /^\$\{[^{}]*\}$/.test(scalar.text);
    return {
      ...(usesVariable && isWhole ? inferScalar(text) : { kind: "scalar", parsed: text, text }),
      usesVariable,
      unresolved: scalar.text,
      firstLine: scalar.firstLine,
    };
  }

  private lookUp(name: string, use: Value): Scalar | undefined {
    if (!this.check(name, use)) return undefined;
    if (this.resolving.includes(name)) {
      const path = [...this.resolving.slice(this.resolving.indexOf(name)), name].join(" -> ");
      return use.error(
        "dependency-cycle",
        `Variables use each other in a circle: ${path}.`,
        "Write one of them out.",
      );
    }
    if (this.resolving.length < MAX_REFERENCE_DEPTH) return this.resolve(name);
    return use.error(
      "too-deep",
      `Variables use variables more than ${MAX_REFERENCE_DEPTH} deep.`,
      "Write one of them out.",
    );
  }

  private resolve(name: string): Scalar | undefined {
    if (!this.resolved.has(name)) {
      this.resolving.push(name);
      this.resolved.set(name, this.evaluate(name));
      this.resolving.pop();
    }
    return this.resolved.get(name);
  }

  private evaluate(name: string): Scalar | undefined {
    const declaration = this.declared.get(name);
    const scalar = declaration?.scalar;
    const override = this.overrides.get(name);
    if (override !== undefined) {
      // A variable that is declared as text stays text, however numeric its new value looks.
      return typeof scalar?.parsed === "string"
        ? { kind: "scalar", parsed: override, text: override }
        : inferScalar(override);
    }
    if (!declaration || !scalar) return undefined;
    if (scalar.parsed !== null)
      return scalar.text.includes("${") ? this.replaceIn(declaration, scalar) : scalar;
    const fix = `Pass --var ${name}=..., set DELTAFORM_VAR_${name}, or give it a value here.`;
    return declaration.keyError("unset-variable", `The variable ${name} has no value.`, fix);
  }
}

function unescapeKeys(map: Value): void {
  const entries = map.entries().map(({ content, place }): [string, Value] => {
    const key = place.key.replace(/\$(?=\$\{ *var\.)/g, "");
    return [key, new Value(content, { ...place, key })];
  });
  map.content = { kind: "map", entries: new Map(entries) };
}

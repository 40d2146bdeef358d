// Reads the settings of SCD2 and SCD3 (slowly changing dimension) jobs.
import type { LoadRules, Scd2Action, Scd3Action } from "../../operations/job-action.js";
import { findColumn, type KnownColumns, readColumnName, readExpression } from "../expressions.js";
import { atMostOneOf, compact, readName, readNames } from "../values.js";
import type { Variables } from "../variables.js";
import type { Value } from "../yaml/value.js";

export function readScd2(
  scd2: Value,
  rules: LoadRules,
  target: KnownColumns,
  variables: Variables,
): Scd2Action {
  const roles = new Roles(target);
  atMostOneOf(scd2, ["track", "trackExcept"]);
  const boundary = (key: string, fallback: string): string =>
    roles.read(scd2.get(key)) ??
    (scd2.isUsable && !scd2.get(key).isWritten ? roles.assume(scd2.get(key), fallback) : fallback);
  return compact<Scd2Action>({
    mode: "scd2",
    ...rules,
    keys: readNames(scd2.get("keys"), roles.read) ?? [],
    input: scd2.get("input").choice() ?? "changes",
    validFrom: boundary("validFrom", "valid_from"),
    validTo: boundary("validTo", "valid_to"),
    currentFlag: roles.read(scd2.get("currentFlag")),
    firstFlag: roles.read(scd2.get("firstFlag")),
    track: readNames(scd2.get("track"), roles.read),
    trackExcept: readNames(scd2.get("trackExcept"), (item) => readColumnName(item, target)),
    effectiveAt: readExpression(scd2.get("effectiveAt"), { variables }),
    sequenceBy: readNames(scd2.get("sequenceBy")),
    openEnd: readName(scd2.get("openEnd")),
    deleteIf: readExpression(scd2.get("deleteIf"), { variables }),
    lateRows: scd2.get("lateRows").choice() ?? "error",
  });
}

export function readScd3(
  scd3: Value,
  rules: LoadRules,
  target: KnownColumns,
  variables: Variables,
): Scd3Action {
  const roles = new Roles(target);
  return compact<Scd3Action>({
    mode: "scd3",
    ...rules,
    keys: readNames(scd3.get("keys"), roles.read) ?? [],
    previous:
      scd3
        .get("previous")
        .record((entry) => roles.read(entry.asKey("previous")) && roles.read(entry, "previous")) ?? {},
    changedAt: roles.read(scd3.get("changedAt")),
    effectiveAt: readExpression(scd3.get("effectiveAt"), { variables }),
    sequenceBy: readNames(scd3.get("sequenceBy")),
  });
}

/** Checks that each column of a dimension has only one role. For example, a key cannot also be tracked, or be `validTo`. */
class Roles {
  private readonly target: KnownColumns;
  private readonly taken = new Map<string, string>();

  constructor(target: KnownColumns) {
    this.target = target;
  }

  readonly read = (value: Value, role: string = value.key): string | undefined => {
    const name = readColumnName(value, this.target);
    return name === undefined ? undefined : this.claim(value, name, role);
  };

  /** Claims the default column name for a key that the manifest leaves out. */
  assume(absent: Value, name: string): string {
    findColumn(this.target, [name], absent);
    return this.claim(absent, name, absent.key) ?? name;
  }

  private claim(value: Value, name: string, role: string): string | undefined {
    const earlier = this.taken.get(name.toLowerCase());
    this.taken.set(name.toLowerCase(), role);
    if (earlier === undefined) return name;
    return value.error(
      "conflicting-keys",
      `The column ${name} is already used in ${earlier}.`,
      "Give each column one role.",
    );
  }
}

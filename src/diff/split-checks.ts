// Some checks can be tried on the rows as they are. Others are about values that only a rewrite will make.
import { columnDefault, generationExpression } from "../delta/column-rules.js";
import { quoteName } from "../delta/types.js";
import { overlap } from "../operations/definition/column-paths.js";
import { retypings } from "./column-pairs.js";
import { castTo } from "./expressions.js";
import type { DataCheck, Findings } from "./findings.js";
import type { Draft } from "./inputs.js";

export interface Checks {
  readonly ofOldValues: readonly DataCheck[];
  /** The rewrite enforces these itself, and stops at the first bad row. They then count the others. */
  readonly ofNewValues: readonly DataCheck[];
  /** For each top-level column that a rewrite changes, an expression for its new values. */
  readonly newValues: Readonly<Record<string, string>>;
}

export function splitChecks(draft: Draft, keepsFiles: boolean, { checks, computed }: Findings): Checks {
  if (!draft.hasFiles || keepsFiles)
    return { ofOldValues: keepsFiles ? checks : [], ofNewValues: [], newValues: {} };
  const changing = [
    ...Array.from(computed, (name) => [name]),
    ...draft.pairs.kept.filter((pair) => retypings(pair).length > 0).map(({ path }) => path),
  ];
  const readsNewValues = ({ columns }: DataCheck): boolean =>
    columns.some((path) => changing.some((other) => overlap(path, other)));
  const roots = new Set(changing.map(([name]) => name));
  const newValues = draft.desired.schema.fields.flatMap((field) => {
    if (!roots.has(field.name)) return [];
    const value = computed.has(field.name)
      ? (generationExpression(field) ?? columnDefault(field))
      : quoteName(field.name);
    return value === undefined ? [] : [[field.name, castTo(value, field.type)] as const];
  });
  const known = new Set(newValues.map(([name]) => name));
  // An identity column's values follow from no expression.
  const isCountable = ({ columns }: DataCheck): boolean =>
    columns.every(([name = ""]) => known.has(name) || !roots.has(name));
  return {
    ofOldValues: checks.filter((check) => !readsNewValues(check)),
    ofNewValues: checks.filter(readsNewValues).filter(isCountable),
    newValues: Object.fromEntries(newValues),
  };
}

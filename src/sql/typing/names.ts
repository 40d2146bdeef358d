// Resolves column names against the relations in scope.
import type { DeltaformError } from "../../core/errors.js";
import { didYouMean } from "../../core/suggest.js";
import { listSome } from "../../core/text.js";
import { charLength } from "../../delta/column-rules.js";
import { type Field, findField, formatName, type StructType, sameName } from "../../delta/types.js";
import { formatColumnPath } from "../column-path.js";
import { errorAt, type Place } from "../expression-error.js";
import type { Typed } from "./typed.js";

export interface Relation {
  readonly alias?: string | undefined;
  readonly schema: StructType;
}

/** A column, and the names after it that lead into its value. */
interface Resolved {
  readonly node: Typed;
  readonly rest: readonly string[];
}

/** As in Spark, `a.b` is first tried as column b of relation a, and then as field b of column a. */
export function resolveColumn(
  path: readonly string[],
  relations: readonly Relation[],
  place: Place,
): Resolved | undefined {
  const [first = "", second] = path;
  const find = (
    name: string,
    accepts: (relation: Relation) => boolean,
  ): { relation: number; field: Field }[] =>
    relations.flatMap((candidate, relation) => {
      const field = accepts(candidate) ? findField(candidate.schema, name) : undefined;
      return field ? [{ relation, field }] : [];
    });
  const qualified = second === undefined ? [] : find(second, (relation) => hasAlias(relation, first));
  const matches = qualified.length > 0 ? qualified : find(first, () => true);
  const [match, rival] = matches;
  if (!match) return undefined;
  const { relation, field } = match;
  if (rival) {
    const choices = matches.map((each) => qualify(relations[each.relation], each.field));
    const problem = `${formatName(field.name)} could be a column of more than one table`;
    throw errorAt(place, "ambiguous-column", problem, `Write ${choices.join(" or ")}.`);
  }
  const node: Typed = {
    kind: "column",
    type: field.type,
    relation,
    path: [field.name],
    charLength: charLength(field),
  };
  return { node, rest: path.slice(qualified.length > 0 ? 2 : 1) };
}

export function unknownColumn(
  path: readonly string[],
  relations: readonly Relation[],
  place: Place,
): DeltaformError {
  const [first = "", second] = path;
  const named = relations.filter((relation) => second !== undefined && hasAlias(relation, first));
  const columns = (named.length > 0 ? named : relations).flatMap(({ schema }) =>
    schema.fields.map(({ name }) => formatName(name)),
  );
  const aliases =
    second === undefined || named.length > 0 ? [] : relations.flatMap(({ alias }) => alias ?? []);
  const fix =
    didYouMean(path.join("."), columns) ??
    didYouMean(named.length > 0 ? (second ?? "") : first, [...columns, ...aliases]) ??
    listChoices(aliases, columns);
  return errorAt(place, "unknown-column", `There is no column ${formatColumnPath(path.slice(0, 5))}`, fix);
}

function listChoices(aliases: readonly string[], columns: readonly string[]): string {
  if (aliases.length > 0) return `Only the columns of ${aliases.join(" and ")} can be used here.`;
  const quoting = "Put text in 'single quotes'.";
  return columns.length > 0 ? `The columns are ${listSome([...new Set(columns)], 10)}. ${quoting}` : quoting;
}

function hasAlias({ alias }: Relation, name: string): boolean {
  return alias !== undefined && sameName(alias, name);
}

function qualify(relation: Relation | undefined, field: Field): string {
  return formatColumnPath(relation?.alias === undefined ? [field.name] : [relation.alias, field.name]);
}

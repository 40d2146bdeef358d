// The live schema with the manifest's columns laid over it. Live fields keep all that is not declared.
import {
  COMMENT_KEY,
  columnComment,
  columnDefault,
  columnIdentity,
  DEFAULT_KEY,
  GENERATION_KEY,
  generationExpression,
  RAW_TYPE_KEY,
  rawType,
  withFieldMetadata,
  withIdentity,
} from "../delta/column-rules.js";
import { type DataType, type Field, type StructType, sameName } from "../delta/types.js";
import type { ColumnManifest, Positioned } from "../manifest/model.js";
import {
  type CollectionStep,
  type ColumnPath,
  namesAtLevel,
  pathsBelow,
  pathsInside,
} from "../operations/definition/column-paths.js";
import { formatColumnPath } from "../sql/column-path.js";
import { castTo, meansSame } from "./expressions.js";
import type { Findings } from "./findings.js";
import { likelySuccessor, type Matching, matchColumns, suggestRename } from "./match-columns.js";

export interface SchemaOptions {
  readonly isNewTable: boolean;
  readonly keepUndeclared: boolean;
}

interface Place extends SchemaOptions {
  readonly findings: Findings;
  readonly path: ColumnPath;
  /** `dropColumns`, as seen from here. */
  readonly drops: readonly ColumnPath[];
}

export function desiredSchema(
  live: StructType,
  declared: readonly ColumnManifest[] | undefined,
  options: SchemaOptions,
  findings: Findings,
): StructType {
  return desiredStruct(live.fields, declared, {
    ...options,
    findings,
    path: [],
    drops: findings.manifest.dropColumns,
  });
}

/** The fields of a struct that is spelt only as a type, as if they were declared at `owner`. */
export function columnsOf(struct: StructType, owner: Positioned): ColumnManifest[] {
  return struct.fields.map((field) => ({
    name: field.name,
    type: field.type,
    rawType: rawType(field),
    nullable: field.nullable ? undefined : false,
    comment: columnComment(field),
    at: () => owner.at("type"),
  }));
}

function desiredStruct(
  live: readonly Field[],
  declared: readonly ColumnManifest[] | undefined,
  place: Place,
): StructType {
  const level = { path: place.path, declared: declared ?? [], live, dropped: namesAtLevel(place.drops) };
  const matching = matchColumns(level, place.isNewTable, place.findings);
  if (declared && !place.keepUndeclared) reportUndeclared(matching, declared, place);

  const below = (name: string, formerName: string = name): Place => ({
    ...place,
    path: [...place.path, name],
    drops: pathsBelow(place.drops, name, formerName),
  });
  const entries = level.declared.map((column) => {
    const source = matching.sources.get(column);
    return { source, field: desiredField(column, source, below(column.name, source?.name)) };
  });
  const undeclared = new Map(
    matching.undeclared.map((field) => [
      field,
      { ...field, type: withoutDropped(field.type, below(field.name)) },
    ]),
  );
  return { kind: "struct", fields: arrange(live, entries, undeclared) };
}

/** Declared columns take their declared order, while undeclared ones stay where they are among them. */
function arrange(
  live: readonly Field[],
  entries: readonly { readonly source: Field | undefined; readonly field: Field }[],
  undeclared: ReadonlyMap<Field, Field>,
): Field[] {
  const sources = new Set(entries.map(({ source }) => source));
  const fields: Field[] = [];
  let next = 0;
  for (const slot of live) {
    const kept = undeclared.get(slot);
    if (kept) fields.push(kept);
    if (!sources.has(slot)) continue;
    // The slot goes to the next existing column, with the new ones that are declared before it.
    for (let entry = entries[next]; entry; entry = entries[next]) {
      next++;
      fields.push(entry.field);
      if (entry.source) break;
    }
  }
  return [...fields, ...entries.slice(next).map(({ field }) => field)];
}

function reportUndeclared(
  { sources, undeclared }: Matching,
  declared: readonly ColumnManifest[],
  place: Place,
): void {
  const { findings, path } = place;
  const newcomers = declared.filter((column) => !sources.has(column) && column.renamedFrom === undefined);
  for (const field of undeclared) {
    const name = formatColumnPath([...path, field.name]);
    findings.error(
      findings.columnAt(path),
      "undeclared-column",
      `Table ${findings.manifest.name} has a column ${name} that its manifest does not declare.${suggestRename(field, likelySuccessor(field, newcomers))}`,
      `Declare it, list ${name} under dropColumns to drop it, or set undeclaredColumns: keep.`,
    );
  }
}

function desiredField(column: ColumnManifest, source: Field | undefined, place: Place): Field {
  // Letter case alone is no difference, unless a hint asks for that very change.
  const keepsName =
    source && sameName(source.name, column.name) && !sameName(column.renamedFrom ?? "", column.name);
  const name = keepsName ? source.name : column.name;
  const type = desiredType(column.type, source?.type, column, { ...place, path: place.path.with(-1, name) });
  const field: Field = {
    name,
    type,
    nullable: column.nullable ?? source?.nullable ?? true,
    metadata: source?.metadata ?? {},
  };
  const described = withFieldMetadata(field, {
    [RAW_TYPE_KEY]: column.rawType,
    ...(column.comment !== undefined && { [COMMENT_KEY]: column.comment || undefined }),
    [DEFAULT_KEY]: desiredExpression(column.default, columnDefault(field)),
    [GENERATION_KEY]: desiredExpression(column.generatedAlwaysAs, generationExpression(field), type),
  });
  if (!column.identity) return described;
  const { generated, start, step } = column.identity;
  const highWaterMark = columnIdentity(field)?.highWaterMark;
  return withIdentity(described, {
    start,
    step,
    allowExplicitInsert: generated === "byDefault",
    highWaterMark,
  });
}

/** The stored text stays when it means the same, perhaps inside the cast to `type` that we put around it. */
function desiredExpression(
  declared: string | null | undefined,
  live: string | undefined,
  type?: DataType,
): string | undefined {
  if (declared === undefined) return live;
  if (declared === null || live === undefined) return declared ?? undefined;
  return meansSame(declared, live) || (type && meansSame(castTo(declared, type), live)) ? live : declared;
}

function desiredType(
  declared: DataType,
  live: DataType | undefined,
  column: ColumnManifest,
  place: Place,
): DataType {
  if (declared.kind === "array") {
    const array = live?.kind === "array" ? live : undefined;
    const element = desiredType(declared.element, array?.element, column, inside(place, "element"));
    return { ...(array ?? declared), element };
  }
  if (declared.kind === "map") {
    const map = live?.kind === "map" ? live : undefined;
    const key = desiredType(declared.key, map?.key, { ...column, fields: undefined }, inside(place, "key"));
    return {
      ...(map ?? declared),
      key,
      value: desiredType(declared.value, map?.value, column, inside(place, "value")),
    };
  }
  if (declared.kind !== "struct") return declared;
  return desiredStruct(
    live?.kind === "struct" ? live.fields : [],
    column.fields ?? columnsOf(declared, column),
    place,
  );
}

function withoutDropped(type: DataType, place: Place): DataType {
  if (place.drops.length === 0) return type;
  if (type.kind === "array")
    return { ...type, element: withoutDropped(type.element, inside(place, "element")) };
  if (type.kind === "map") {
    const key = withoutDropped(type.key, inside(place, "key"));
    return { ...type, key, value: withoutDropped(type.value, inside(place, "value")) };
  }
  return type.kind === "struct" ? desiredStruct(type.fields, undefined, place) : type;
}

function inside(place: Place, step: CollectionStep): Place {
  return { ...place, path: [...place.path, step], drops: pathsInside(place.drops, step) };
}

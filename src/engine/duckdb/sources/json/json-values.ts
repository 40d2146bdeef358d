// JSON values into a type, level by level. Each cell is the JSON text of one value, or SQL's null.

import { DeltaformError } from "../../../../core/errors.js";
import type { DataType, Field, MapType, StructType } from "../../../../delta/types.js";
import { nullableField } from "../../../../delta/types.js";
import { duckName, duckString, duckType } from "../../../../sql/duckdb-text.js";
import { nameKey } from "../../../file-names.js";
import {
  type Cells,
  ColumnsDiffer,
  type Conversion,
  columnsWithCell,
  hasCell,
  mapCells,
  pathsOf,
  refuseCells,
  summarize,
} from "../values/cells.js";
import {
  type ColumnGroup,
  columnValues,
  convertColumns,
  groupValue,
  type TextColumn,
} from "../values/convert-columns.js";
import { convertText } from "../values/declared.js";
import { castTo, inferNumber, inferText } from "../values/inferred.js";
import { doesNotFit } from "../values/misfit.js";
import { bind } from "../values/sql-text.js";
import { findMembers, type Member, memberIn, memberList, memberOf, refuseRepeatedKeys } from "./json-keys.js";
import {
  escapeMarks,
  holdsOverlongNumber,
  isLongNumber,
  markLongNumbers,
  unescapeMarks,
  unmarked,
} from "./long-numbers.js";

const STRING: DataType = { kind: "string" };
const MAX_DEPTH = 32;
/** DuckDB's time to plan a query doubles with each lambda inside another, and every array or map needs one. */
const MAX_LIST_DEPTH = 8;
/** Objects down to this depth are parsed once, inside a lambda. Deeper ones are parsed for each key, to spare it. */
const PARSED_ONCE_DEPTH = 2;

/** How far down some values lie: all their `levels`, and the `lists` among those. */
interface Depth {
  readonly levels: number;
  readonly lists: number;
}

export interface ConvertedMembers {
  /** In the order they first appear, under their declared names. */
  readonly members: readonly Member[];
  /** The members that the job uses, known by their indexes. */
  readonly groups: readonly ColumnGroup[];
  /** Their JSON text, as `StagedText`. The caller drops it. */
  readonly table: string;
}

export function isNested({ kind }: DataType): boolean {
  return kind === "struct" || kind === "array" || kind === "map" || kind === "variant";
}

/** For text that holds JSON, as a CSV column of a nested type does. */
export async function convertJsonText(cells: Cells, type: DataType): Promise<Conversion> {
  if (type.kind !== "variant")
    await refuseCells(cells, "NOT json_valid(cell)", doesNotFit(type, "it is not JSON"));
  const written = (cell: string): string =>
    escapeMarks(
      type.kind === "variant"
        ? `CASE WHEN json_valid(${cell}) THEN ${cell} ELSE to_json(${cell})::VARCHAR END`
        : cell,
    );
  const marked = `nullif(trim(${markLongNumbers("written")}, E' \\t\\r\\n'), 'null')`;
  const json = (cell: string): string => bind("written", `' ' || ${written(cell)}`, marked);
  const inner = await convertJson(mapCells(cells, json("cell")), type, { levels: 1, lists: 0 });
  return {
    type: inner.type,
    convert: (cell, piece) => bind("parsed", json(cell), inner.convert("parsed", piece)),
  };
}

export async function convertMembers(
  cells: Cells,
  declared: readonly Field[],
  depth: Depth = { levels: 0, lists: 0 },
): Promise<ConvertedMembers> {
  const { origin, path } = cells;
  const byName = new Map(declared.map((field) => [nameKey(field.name), field]));
  const members = (await findMembers(cells)).map((member) => ({
    ...member,
    name: byName.get(nameKey(member.name))?.name ?? member.name,
  }));
  const columns = members.flatMap(({ name, spellings }, index): TextColumn[] => {
    const type = byName.get(nameKey(name))?.type;
    const mayGroup = type ? !isNested(type) : !origin.load.takesFieldsOf(...path, name);
    return spellings.length > 0 ? [{ index, name, declared: type, mayGroup }] : [];
  });
  const texts = columns.map(({ index }) => `${memberOf("members", members[index] as Member)} AS c${index}`);
  const table = await origin.load.createTable(
    `SELECT ${["row", "piece", ...texts].join(", ")}
     FROM (SELECT row, piece, ${memberList("cell", members)} AS members FROM (${cells.sql}) WHERE cell IS NOT NULL)`,
  );
  const groups = await convertColumns({ origin, path, table, row: "row" }, columns, (values, type) =>
    convertJson(values, type, { ...depth, levels: depth.levels + 1 }),
  );
  return { members, groups, table };
}

async function convertJson(cells: Cells, declared: DataType | undefined, depth: Depth): Promise<Conversion> {
  if (depth.levels > MAX_DEPTH || depth.lists > MAX_LIST_DEPTH) {
    throw new DeltaformError(
      "nested-too-deep",
      `Column ${pathsOf(cells)[0]?.[0]} is nested more than ${MAX_DEPTH} levels, or ${MAX_LIST_DEPTH} arrays and maps, deep.`,
      {
        fix: "Declare it as a variant or a string, in the table or in source.types.",
      },
    );
  }
  if (!declared) return inferJson(cells, depth);
  if (declared.kind === "variant") return convertVariant(cells);
  if (!isNested(declared)) return convertScalar(cells, declared);
  const [opening, shape] = declared.kind === "array" ? ["[", "an array"] : ["{", "an object"];
  await refuseCells(cells, `NOT starts_with(cell, '${opening}')`, doesNotFit(declared, `it is not ${shape}`));
  if (declared.kind === "array") return convertArray(cells, declared, depth);
  return declared.kind === "map"
    ? convertMap(cells, declared, depth)
    : convertStruct(cells, declared as StructType, depth);
}

async function inferJson(cells: Cells, depth: Depth): Promise<Conversion> {
  const opening = `CASE WHEN ${isLongNumber("cell")} THEN '0' WHEN cell[1] IN ('t', 'f') THEN 't'
    WHEN cell[1] IN ('{', '[', '"') THEN cell[1] ELSE '0' END`;
  const kind = await summarize(cells, `if(min(${opening}) = max(${opening}), min(${opening}), 'mixed')`);
  // Objects and arrays have types of their own in each column.
  if (cells.group && (kind === "{" || kind === "["))
    throw new ColumnsDiffer(cells.group.map((_, place) => [place]));
  switch (kind) {
    case null:
      return inferAllNull(cells);
    case "{":
      return convertStruct(cells, { kind: "struct", fields: [] }, depth);
    case "[":
      return convertArray(cells, undefined, depth);
    case "0":
      return throughText(cells, inferNumber);
    case "t":
      return castTo({ kind: "boolean" });
    case '"':
      return throughText(cells, (text) => inferText(text, true));
    default:
      return convertJson(cells, STRING, depth);
  }
}

/** A string has no fields, whereas any field of a void is null. */
function inferAllNull(cells: Cells): Conversion {
  const { load, warnings } = cells.origin;
  if (!cells.group && load.takesFieldsOf(...cells.path)) return castTo({ kind: "void" });
  warnings?.addAllNull(pathsOf(cells));
  return castTo(STRING);
}

async function convertScalar(cells: Cells, type: DataType): Promise<Conversion> {
  const { warnings } = cells.origin;
  if (type.kind === "string")
    warnings?.addNested(await columnsWithCell(cells, "starts_with(cell, '{') OR starts_with(cell, '[')"));
  const asText = (values: Cells): Promise<Conversion> =>
    throughText(values, (text) => convertText(text, type));
  if (cells.origin.load.options.decimalSeparator !== "," || type.kind === "string") return asText(cells);
  // The option speaks of numbers in strings. JSON's own have a point, so they are respelt to agree.
  const respelt = (cell: string): string =>
    bind(
      "json",
      cell,
      `CASE WHEN starts_with(json, '"') AND NOT ${isLongNumber("json")} THEN json ELSE replace(json, '.', ',') END`,
    );
  const { convert } = await asText(mapCells(cells, respelt("cell")));
  return { type, convert: (cell, piece) => convert(respelt(cell), piece) };
}

/** A string gives its content, and any other value its JSON text. */
async function throughText(cells: Cells, choose: (text: Cells) => Promise<Conversion>): Promise<Conversion> {
  const nullWords = (cells.origin.load.options.nullValues ?? []).map(duckString);
  const content = (cell: string): string =>
    `CASE WHEN starts_with(${cell}, '"') AND NOT ${isLongNumber(cell)} THEN ${unescapeMarks(`json_extract_string(${cell}, '$')`)}
     WHEN contains(${cell}, '"') THEN ${unmarked(cell)} ELSE ${cell} END`;
  const text = (cell: string): string =>
    nullWords.length > 0
      ? `CASE WHEN ${content(cell)} NOT IN (${nullWords}) THEN ${content(cell)} END`
      : content(cell);
  const { type, convert } = await choose(mapCells(cells, text("cell")));
  return { type, convert: (cell, piece) => bind("content", text(cell), convert("content", piece)) };
}

/** The fields are the keys found, as a record's columns are: what to do about extra and missing ones is the job's decision. */
async function convertStruct(cells: Cells, declared: StructType, depth: Depth): Promise<Conversion> {
  const { members, groups, table } = await convertMembers(cells, declared.fields, depth);
  await cells.origin.load.dropTable(table);
  const types = columnValues(groups, () => "");
  const indexOf = new Map(members.map(({ name }, index) => [name, index]));
  const typeOf = (name: string): DataType | undefined => types.get(indexOf.get(name) ?? -1)?.type;
  const known = new Set(declared.fields.map(({ name }) => name));
  const added = members.filter(({ name }) => !known.has(name));
  const kept = declared.fields.filter(({ name }) => members.length === 0 || indexOf.has(name));
  const fields: Field[] = [
    ...kept.map((field) => ({ ...field, type: typeOf(field.name) ?? field.type })),
    ...added.map(({ name }) => nullableField(name, typeOf(name) ?? STRING)),
  ];
  // Delta has no struct without fields.
  if (fields.length === 0) return convertJson(cells, STRING, depth);
  const shared = groups.filter(({ columns }) => columns.length > 1);
  const [list, lists] = [`members${depth.levels}`, `groups${depth.levels}`];
  const pack = (cellOf: (member: Member) => string, piece: string): string => {
    const convert = (group: ColumnGroup): string =>
      groupValue(group, (index) => cellOf(members[index] as Member), piece);
    const values = columnValues(groups, (group) =>
      group.columns.length > 1 ? `${lists}.g${shared.indexOf(group)}` : convert(group),
    );
    const named = fields.map(
      ({ name, type }) =>
        `${duckName(name)} := ${values.get(indexOf.get(name) ?? -1)?.sql ?? `NULL::${duckType(type)}`}`,
    );
    const packed = `struct_pack(${named.join(", ")})`;
    if (shared.length === 0) return packed;
    return bind(
      lists,
      `{${shared.map((group, place) => `g${place}: ${convert(group)}`).join(", ")}}`,
      packed,
    );
  };
  const struct = (cell: string, piece: string): string =>
    depth.levels <= PARSED_ONCE_DEPTH || shared.length > 0
      ? bind(
          list,
          memberList(cell, members),
          pack((member) => memberOf(list, member), piece),
        )
      : pack((member) => memberIn(cell, member), piece);
  return {
    type: { kind: "struct", fields },
    convert: (cell, piece) => `CASE WHEN ${cell} IS NOT NULL THEN ${struct(cell, piece)} END`,
  };
}

async function convertArray(
  cells: Cells,
  declared: Extract<DataType, { kind: "array" }> | undefined,
  depth: Depth,
): Promise<Conversion> {
  const items = await convertItems(cells, (cell) => childrenOf(cell, "$[*]"), declared?.element, depth);
  return {
    ...items,
    type: { kind: "array", element: items.type, containsNull: declared?.containsNull ?? true },
  };
}

async function convertMap(cells: Cells, declared: MapType, depth: Depth): Promise<Conversion> {
  const keysOf = (cell: string): string =>
    `list_transform(json_keys(${cell}), lambda key: to_json(key)::VARCHAR)`;
  const keys = await convertItems(cells, keysOf, declared.key, depth);
  await refuseRepeatedKeys(cells, keys.convert("cell", "piece"));
  const values = await convertItems(cells, (cell) => childrenOf(cell, "$.*"), declared.value, depth);
  return {
    type: { ...declared, value: values.type },
    convert: (cell, piece) => `map(${keys.convert(cell, piece)}, ${values.convert(cell, piece)})`,
  };
}

/** Converts the list that `listOf` makes of each cell. The type is that of one item. */
async function convertItems(
  cells: Cells,
  listOf: (cell: string) => string,
  declared: DataType | undefined,
  depth: Depth,
): Promise<Conversion> {
  const { type, convert } = await convertJson(mapCells(cells, `unnest(${listOf("cell")})`), declared, {
    levels: depth.levels + 1,
    lists: depth.lists + 1,
  });
  const item = `item${depth.levels}`;
  return {
    type,
    convert: (cell, piece) => `list_transform(${listOf(cell)}, lambda ${item}: ${convert(item, piece)})`,
  };
}

function childrenOf(cell: string, path: string): string {
  return `list_transform(json_extract(${cell}, '${path}'), lambda child: nullif(child::VARCHAR, 'null'))`;
}

async function convertVariant(cells: Cells): Promise<Conversion> {
  const type: DataType = { kind: "variant" };
  await refuseCells(cells, holdsOverlongNumber("cell"), doesNotFit(type, "a number in it would lose digits"));
  if (await hasCell(cells, "contains(cell, '{')")) {
    const objects =
      "list_filter(list_prepend(cell::JSON, json_extract(cell, '$..*')), lambda node: starts_with(node, '{'))";
    await refuseRepeatedKeys(mapCells(cells, `unnest(${objects})::VARCHAR`), "json_keys(cell)");
  }
  return { type, convert: (cell) => `${unmarked(cell)}::JSON::VARIANT` };
}

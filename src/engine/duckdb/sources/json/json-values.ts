// JSON values into a type, level by level. Each cell is the JSON text of one value, or SQL's null.

import { DeltaformError } from "../../../../core/errors.js";
import type { DataType, Field, MapType, StructType } from "../../../../delta/types.js";
import { nullableField } from "../../../../delta/types.js";
import { duckName, duckString, duckType } from "../../../../sql/duckdb-text.js";
import { nameKey } from "../../../file-names.js";
import { type Cells, type Conversion, cellError, firstCell, hasCell, mapCells } from "../values/cells.js";
import { convertText } from "../values/declared.js";
import { castTo, inferNumber, inferText } from "../values/inferred.js";
import { doesNotFit } from "../values/misfit.js";
import { bind } from "../values/sql-text.js";
import { findMembers, type Member, memberIn, memberList, memberOf, refuseRepeatedKeys } from "./json-keys.js";
import { holdsOverlongNumber, isLongNumber, markLongNumbers, unmarked } from "./long-numbers.js";

const MAX_DEPTH = 32;
/** DuckDB's time to plan a query doubles with each lambda inside another, and every array or map needs one. */
const MAX_LIST_DEPTH = 8;
/** Objects this near the top are worth a lambda too, to parse each just once. */
const PARSED_ONCE_DEPTH = 2;

/** How far down some values lie: all their `levels`, and the `lists` among those. */
interface Depth {
  readonly levels: number;
  readonly lists: number;
}

export interface MemberConversion extends Conversion {
  readonly name: string;
  readonly member: Member;
}

export function isNested({ kind }: DataType): boolean {
  return kind === "struct" || kind === "array" || kind === "map" || kind === "variant";
}

/** For text that holds JSON, as a CSV column of a nested type does. */
export async function convertJsonText(cells: Cells, type: DataType): Promise<Conversion> {
  const invalid = type.kind === "variant" ? undefined : await firstCell(cells, "NOT json_valid(cell)");
  if (invalid) throw cellError(cells, invalid, doesNotFit(type, "it is not JSON"));
  const json = (cell: string): string =>
    `nullif(CASE WHEN json_valid(${cell}) THEN trim(${markLongNumbers(`(' ' || ${cell})`)}, E' \\t\\r\\n') ELSE to_json(${cell})::VARCHAR END, 'null')`;
  const inner = await convertJson(mapCells(cells, json("cell")), type, { levels: 1, lists: 0 });
  return {
    type: inner.type,
    convert: (cell, piece) => bind("parsed", json(cell), inner.convert("parsed", piece)),
  };
}

/** The members of objects, in the order they first appear. `members` makes the list that `memberOf` takes. */
export async function convertMembers(
  cells: Cells,
  declared: readonly Field[],
  depth: Depth = { levels: 0, lists: 0 },
): Promise<{ members: (object: string) => string; fields: MemberConversion[] }> {
  const { load } = cells.origin;
  const found = await findMembers(cells);
  const members = (object: string): string => memberList(object, found);
  if (found.length === 0) return { members, fields: [] };
  const columns = found.map((member, index) => `${memberOf("members", member)} AS m${index}`);
  const table = await load.createTable(
    `SELECT row, piece, ${columns.join(", ")}
     FROM (SELECT row, piece, ${members("cell")} AS members FROM (${cells.sql}) WHERE cell IS NOT NULL)`,
  );
  const byName = new Map(declared.map((field) => [nameKey(field.name), field]));
  const fields: MemberConversion[] = [];
  for (const [index, member] of found.entries()) {
    const field = byName.get(nameKey(member.name));
    const name = field?.name ?? member.name;
    const sql = `SELECT row, piece, m${index} AS cell FROM ${table}`;
    const { type, convert } = await convertJson({ ...cells, path: [...cells.path, name], sql }, field?.type, {
      ...depth,
      levels: depth.levels + 1,
    });
    fields.push({ name, type, member, convert });
  }
  await load.dropTable(table);
  return { members, fields };
}

async function convertJson(cells: Cells, declared: DataType | undefined, depth: Depth): Promise<Conversion> {
  if (depth.levels > MAX_DEPTH || depth.lists > MAX_LIST_DEPTH) {
    throw new DeltaformError(
      "nested-too-deep",
      `Column ${cells.path[0]} is nested more than ${MAX_DEPTH} levels, or ${MAX_LIST_DEPTH} arrays and maps, deep.`,
      {
        fix: "Declare it as a variant or a string.",
      },
    );
  }
  if (!declared) return inferJson(cells, depth);
  if (declared.kind === "variant") return convertVariant(cells);
  if (!isNested(declared)) return convertScalar(cells, declared);
  const [opening, shape] = declared.kind === "array" ? ["[", "an array"] : ["{", "an object"];
  const other = await firstCell(cells, `NOT starts_with(cell, '${opening}')`);
  if (other) throw cellError(cells, other, doesNotFit(declared, `it is not ${shape}`));
  if (declared.kind === "array") return convertArray(cells, declared, depth);
  return declared.kind === "map"
    ? convertMap(cells, declared, depth)
    : convertStruct(cells, declared as StructType, depth);
}

async function inferJson(cells: Cells, depth: Depth): Promise<Conversion> {
  const rows = await cells.origin.load.session.all(
    `SELECT DISTINCT CASE WHEN ${isLongNumber("cell")} THEN '0' WHEN cell[1] IN ('t', 'f') THEN 't'
       WHEN cell[1] IN ('{', '[', '"') THEN cell[1] ELSE '0' END AS opening
     FROM (${cells.sql}) WHERE cell IS NOT NULL`,
  );
  switch (rows.map((row) => row.opening).join("")) {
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
      return convertJson(cells, { kind: "string" }, depth);
  }
}

async function convertScalar(cells: Cells, type: DataType): Promise<Conversion> {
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
    `CASE WHEN starts_with(${cell}, '"') AND NOT ${isLongNumber(cell)} THEN json_extract_string(${cell}, '$')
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
  const { members, fields: found } = await convertMembers(cells, declared.fields, depth);
  const byName = new Map(found.map((field) => [field.name, field]));
  const known = new Set(declared.fields.map(({ name }) => name));
  const added = found.filter(({ name }) => !known.has(name));
  const kept = declared.fields.filter(({ name }) => found.length === 0 || byName.has(name));
  const fields: Field[] = [
    ...kept.map((field) => ({ ...field, type: byName.get(field.name)?.type ?? field.type })),
    ...added.map(({ name, type }) => nullableField(name, type)),
  ];
  // Delta has no struct without fields.
  if (fields.length === 0) return convertJson(cells, { kind: "string" }, depth);
  const pack = (cellOf: (member: Member) => string, piece: string): string => {
    const values = fields.map(({ name, type }) => {
      const field = byName.get(name);
      return `${duckName(name)} := ${field?.convert(cellOf(field.member), piece) ?? `NULL::${duckType(type)}`}`;
    });
    return `struct_pack(${values.join(", ")})`;
  };
  const list = `members${depth.levels}`;
  const struct = (cell: string, piece: string): string =>
    depth.levels <= PARSED_ONCE_DEPTH
      ? bind(
          list,
          members(cell),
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
  const overlong = await firstCell(cells, holdsOverlongNumber("cell"));
  if (overlong) throw cellError(cells, overlong, doesNotFit(type, "a number in it would lose digits"));
  if (await hasCell(cells, "contains(cell, '{')")) {
    const objects =
      "list_filter(list_prepend(cell::JSON, json_extract(cell, '$..*')), lambda node: starts_with(node, '{'))";
    await refuseRepeatedKeys(mapCells(cells, `unnest(${objects})::VARCHAR`), "json_keys(cell)");
  }
  return { type, convert: (cell) => `${unmarked(cell)}::JSON::VARIANT` };
}

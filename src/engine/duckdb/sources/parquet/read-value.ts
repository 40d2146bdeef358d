// Follows a column down through its structs, lists and maps, with DuckDB's type, the file's schema and the declared
// type side by side.
import {
  type DuckDBListType,
  type DuckDBMapType,
  type DuckDBStructType,
  DuckDBTypeId,
} from "@duckdb/node-api";
import { type DataType, nullableField } from "../../../../delta/types.js";
import { fieldSql, mapElements, mapEntries, mapFields, structSql } from "../../../../sql/duckdb/nested.js";
import { emitShared } from "../../../../sql/duckdb/sharing.js";
import { arrayOf, mapOf, STRING } from "../../../../sql/typing/sql-type.js";
import { nameKey } from "../../../file-names.js";
import { listElement, REPEATED } from "../../read/scan/parquet-footer.js";
import { unwrappedVariant } from "../../read/scan/variant-groups.js";
import { toDeclared } from "./declared-types.js";
import { readScalar } from "./scalars.js";
import {
  andThen,
  LEAVE_IT_OUT,
  type Reading,
  raiseFor,
  readSql,
  refuseType,
  type StoredValue,
} from "./stored-value.js";

const UNUSED: Reading = { type: STRING, emit: () => "NULL::VARCHAR" };
const CONTAINERS: readonly string[] = ["struct", "array", "map"];

export async function readValue(value: StoredValue): Promise<Reading> {
  const { column, declared, path } = value;
  if (!column.load.uses(...path)) return UNUSED;
  const own = await readAsStored(value);
  // A container's contents are converted one by one. Its missing and extra fields are the job's to judge.
  const isSettled = CONTAINERS.includes(own.type.kind) && own.type.kind === declared?.kind;
  return column.converts && declared && !isSettled ? toDeclared(value, own, declared) : own;
}

async function readAsStored(value: StoredValue): Promise<Reading> {
  const { seen, node, column } = value;
  if (node?.kind === "variant" && !isListOfItself(value)) {
    const type: DataType = { kind: "variant" };
    return column.layout.wrapsVariants ? { type, emit: (sql) => unwrappedVariant(sql, node) } : { type };
  }
  switch (seen.typeId) {
    case DuckDBTypeId.STRUCT:
      return readStruct(value, seen);
    case DuckDBTypeId.LIST:
      return readList(value, seen);
    case DuckDBTypeId.MAP:
      return readMap(value, seen);
    default:
      return readScalar(value);
  }
}

/** A repeated field outside any list is both a list and its own element. */
function isListOfItself({ seen, node }: StoredValue): boolean {
  return seen.typeId === DuckDBTypeId.LIST && node?.repetition === REPEATED;
}

/** The contents of a value that is declared as another kind of type keep their own types. */
function inside(value: StoredValue, kind: DataType["kind"]): StoredValue {
  if (!value.declared || value.declared.kind === kind) return value;
  return { ...value, declared: undefined, column: { ...value.column, converts: false } };
}

async function readStruct(
  whole: StoredValue,
  { entryNames, entryTypes }: DuckDBStructType,
): Promise<Reading> {
  const value = inside(whole, "struct");
  if (entryNames.length === 0 || entryNames.includes("")) {
    return refuseType(
      value,
      "a struct without named fields, which Delta tables cannot hold",
      "Give its fields names.",
    );
  }
  const declared = declaredFields(value);
  const fields: { name: string; reading: Reading }[] = [];
  for (const [index, seen] of entryTypes.entries()) {
    const name = entryNames[index] ?? "";
    const reading = await readValue({
      column: value.column,
      path: [...value.path, name],
      seen,
      node: value.node?.children[index],
      declared: declared.get(nameKey(name)),
      steps: [...value.steps, (sql) => fieldSql(sql, name)],
    });
    fields.push({ name, reading });
  }
  const type: DataType = {
    kind: "struct",
    fields: fields.map(({ name, reading }) => nullableField(name, reading.type)),
  };
  if (fields.every(({ reading }) => !reading.emit)) return { type };
  return {
    type,
    emit: mapFields(
      fields.map(({ name, reading }) => ({ name, from: name, emit: (sql) => readSql(reading, sql) })),
    ),
  };
}

function declaredFields({ declared }: StoredValue): Map<string, DataType> {
  return new Map(
    declared?.kind === "struct" ? declared.fields.map(({ name, type }) => [nameKey(name), type]) : [],
  );
}

async function readList(whole: StoredValue, { valueType }: DuckDBListType): Promise<Reading> {
  const value = inside(whole, "array");
  const { node, declared } = value;
  const element = await readElement({
    ...value,
    seen: valueType,
    // A map without values is read as the list of its keys.
    node: node?.kind === "map" ? node.children[0]?.children[0] : node && listElement(node),
    declared: declared?.kind === "array" ? declared.element : undefined,
    steps: [...value.steps, (sql) => `unnest(${sql})`],
  });
  return { type: arrayOf(element.type), emit: element.emit && mapElements((sql) => readSql(element, sql)) };
}

/** In a two-level list of structs with one field, DuckDB gives that field in place of the struct. */
async function readElement(element: StoredValue): Promise<Reading> {
  const { node } = element;
  const [sole, other] = node?.kind === "group" && node.repetition === REPEATED ? node.children : [];
  if (!sole || other) return readValue(element);
  const { name } = sole;
  const value = inside(element, "struct");
  const declared = declaredFields(value).get(nameKey(name));
  const field = await readValue({ ...value, path: [...value.path, name], node: sole, declared });
  return andThen(field, { kind: "struct", fields: [nullableField(name, field.type)] }, (sql) =>
    structSql([{ name, sql }]),
  );
}

async function readMap(whole: StoredValue, { keyType, valueType }: DuckDBMapType): Promise<Reading> {
  const map = inside(whole, "map");
  const [keyNode, valueNode] = map.node?.children[0]?.children ?? [];
  const declared = map.declared?.kind === "map" ? map.declared : undefined;
  const key = await readValue({
    ...map,
    seen: keyType,
    node: keyNode,
    declared: declared?.key,
    isMapKey: true,
    steps: [...map.steps, (sql) => `unnest(map_keys(${sql}))`],
  });
  const value = await readValue({
    ...map,
    seen: valueType,
    node: valueNode,
    declared: declared?.value,
    steps: [...map.steps, (sql) => `unnest(map_values(${sql}))`],
  });
  const type = mapOf(key.type, value.type);
  const distinct = withDistinctKeys(map);
  if (!key.emit && !value.emit) return { type, emit: (sql) => readSql({ type }, distinct(sql)) };
  const entries = mapEntries(
    (sql) => readSql(key, sql),
    (sql) => readSql(value, sql),
  );
  return { type, emit: (sql) => emitShared(entries, [distinct(sql)]) };
}

/** Parquet allows a key twice. Readers of the table would disagree about its value, or fail. */
function withDistinctKeys(map: StoredValue): (sql: string) => string {
  return (sql) => {
    const raise = raiseFor(
      map,
      ["a map with the keys ", { sql: `left(CAST(map_keys(${sql}) AS VARCHAR), 200)` }],
      {
        code: "value-does-not-fit",
        problem: "but a map can hold each key only once",
        fix: `Export it with one entry for each key, or as a list of structs. ${LEAVE_IT_OUT}`,
      },
    );
    return `CASE WHEN cardinality(${sql}) > 1 AND list_unique(map_keys(${sql})) < cardinality(${sql}) THEN ${raise} ELSE ${sql} END`;
  };
}

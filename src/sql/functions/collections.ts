import type { ArrayType, DataType, MapType } from "../../delta/types.js";
import { structSql } from "../duckdb/nested.js";
import { bind, lambda, lambda2 } from "../duckdb/sharing.js";
import { raiseSql } from "../runtime-error.js";
import type { Call, SqlFunction } from "../typing/call.js";
import {
  arrayOf,
  BOOLEAN,
  castSql,
  INTEGER,
  isOrderable,
  LONG,
  mapOf,
  type SqlType,
  structOf,
} from "../typing/sql-type.js";
import { type Emit, literal, operation, type Typed } from "../typing/typed.js";
import { type Functions, named, native, unlessNull } from "./define.js";
import { concatText, reverseText } from "./strings.js";

export function arrayTypeOf(call: Call, index: number = 0): ArrayType {
  const { type } = call.arg(index);
  if (type.kind !== "array") throw call.wrongType(index, "an array");
  return type;
}

function mapTypeOf(call: Call): MapType {
  const { type } = call.arg(0);
  if (type.kind !== "map") throw call.wrongType(0, "a map");
  return type;
}

function list(call: Call, items: readonly Typed[]): Typed & { type: ArrayType } {
  const { type, nodes } = call.unify(items);
  const array: ArrayType = { kind: "array", element: call.storable(type), containsNull: true };
  return { ...operation(array, nodes, (...sql) => castSql(`[${sql.join(", ")}]`, array)), type: array };
}

function buildMap(call: Call, keys: Typed, values: Typed): Typed {
  const type = mapOf(arrayTypeOf(call.with(keys)).element, arrayTypeOf(call.with(values)).element);
  call.orderable(keys.type);
  const emit: Emit = (k, v) => {
    const raise = raiseSql("invalid-map", [
      "A map needs one value for each key, and no null or repeated key, but the keys are ",
      { sql: k },
      ".",
    ]);
    return unlessNull(
      [k, v],
      `CASE WHEN list_unique(${k}) <> len(${k}) OR len(${k}) <> len(${v}) THEN ${raise} ELSE map(${k}, ${v}) END`,
    );
  };
  return operation(type, [keys, values], emit, { name: call.name, fallible: true });
}

function pairs(call: Call): [Typed[], Typed[]] {
  if (call.args.length % 2) throw call.error("wrong-arguments", `${call.name} takes its arguments in pairs`);
  return [call.args.filter((_, index) => index % 2 === 0), call.args.filter((_, index) => index % 2 === 1)];
}

const namedStruct: SqlFunction = (call) => {
  call.arity(2, Infinity);
  const [, values] = pairs(call);
  const fields = values.map(({ type }, index) => ({
    name: call.text(index * 2, "field name"),
    type: call.storable(type),
  }));
  const names = new Set(fields.map(({ name }) => name.toLowerCase()));
  if (names.size < fields.length || names.has("") || [...names].join().includes("\0"))
    throw call.unsupported("with an empty or repeated field name");
  return operation(structOf(fields), values, (...sql) =>
    structSql(fields.map(({ name }, index) => ({ name, sql: sql[index] ?? "" }))),
  );
};

function ofArray(result: (array: ArrayType) => SqlType, emit: Emit, compares: boolean = true): SqlFunction {
  return (call) => {
    call.arity(1);
    const array = arrayTypeOf(call);
    if (compares) call.orderable(array);
    return operation(result(array), call.args, emit);
  };
}

function sorting(result: (array: ArrayType) => SqlType, emit: Emit): SqlFunction {
  return (call) => {
    call.sortable(arrayTypeOf(call).element);
    return ofArray(result, emit)(call);
  };
}

function ofMap(result: (map: MapType) => SqlType, emit: Emit): SqlFunction {
  return (call) => {
    call.arity(1);
    return operation(result(mapTypeOf(call)), call.args, emit);
  };
}

/** A function of an array and one value, which are cast to a common element type. */
function withElement(result: SqlType | "array", emit: Emit): SqlFunction {
  return (call) => {
    call.arity(2);
    const [own, other] = [arrayTypeOf(call).element, call.arg(1).type];
    const element: DataType = call.storable(call.commonType([own, other]));
    const mixesText = (own.kind === "string") !== (other.kind === "string") && own.kind !== "void";
    if (mixesText || other.kind === "void" || !isOrderable(element))
      throw call.wrongType(1, "a comparable value of the array's type");
    const array = arrayOf(element);
    return operation(
      result === "array" ? array : result,
      [call.cast(call.arg(0), array), call.cast(call.arg(1), element)],
      emit,
    );
  };
}

function ofTwoArrays(result: SqlType | "array", emit: Emit): SqlFunction {
  return (call) => {
    call.arity(2);
    const type = call.commonType([arrayTypeOf(call, 0), arrayTypeOf(call, 1)]);
    call.orderable(type);
    return operation(result === "array" ? type : result, call.unify(call.args).nodes, (a, b) =>
      unlessNull([a, b], emit(a, b)),
    );
  };
}

function hasNull(array: string): string {
  return `list_position(${array}, NULL) IS NOT NULL`;
}

function keep(array: string, test: (element: string) => string): string {
  return `list_filter(${array}, ${lambda(test)})`;
}

/** Keeps the first of each, and one null; DuckDB's list_distinct does neither. */
function distinct(sql: string): string {
  return bind(
    sql,
    (array) =>
      `list_filter(${array}, ${lambda2((element, position) => `list_position(${array}, ${element}) = ${position}`)})`,
  );
}

const size: SqlFunction = (call) => {
  call.arity(1);
  const { kind } = call.arg(0).type;
  if (kind !== "array" && kind !== "map") throw call.wrongType(0, "an array or a map");
  return operation(INTEGER, call.args, (sql) =>
    castSql(`${kind === "map" ? "cardinality" : "len"}(${sql})`, INTEGER),
  );
};

const sortArray: SqlFunction = (call) => {
  call.arity(1, 2);
  const ascending = call.args[1] ?? literal(BOOLEAN, true);
  if (ascending.kind !== "literal" || typeof ascending.value !== "boolean")
    throw call.unsupported("unless its order is true or false");
  const order = ascending.value ? "'ASC', 'NULLS FIRST'" : "'DESC', 'NULLS LAST'";
  return sorting(same, (array) => `list_sort(${array}, ${order})`)(call.with(call.arg(0)));
};

const concat: SqlFunction = (call) => {
  if (!call.args.some(({ type }) => type.kind === "array")) return concatText(call);
  const { type, nodes } = call.unify(call.args);
  return operation(type, nodes, (...arrays) => bind(`[${arrays.join(", ")}]`, flattenSql));
};

function flattenSql(arrays: string): string {
  return `CASE WHEN len(${keep(arrays, (array) => `${array} IS NULL`)}) = 0 THEN flatten(${arrays}) END`;
}

function same(array: ArrayType): SqlType {
  return array;
}

export const COLLECTIONS: Functions = {
  array: (call) => list(call, call.args),
  map: (call) => {
    const [keys, values] = pairs(call);
    return buildMap(call, list(call, keys), list(call, values));
  },
  map_from_arrays: (call) => {
    call.arity(2);
    return buildMap(call, call.arg(0), call.arg(1));
  },
  named_struct: namedStruct,
  ...named("size cardinality", size),
  array_size: ofArray(
    () => INTEGER,
    (array) => castSql(`len(${array})`, INTEGER),
    false,
  ),
  concat,
  reverse: (call) =>
    (call.arg(0).type.kind === "array"
      ? ofArray(same, (array) => unlessNull([array], `list_reverse(${array})`), false)
      : reverseText)(call),
  flatten: (call) => {
    const { element } = arrayTypeOf(call);
    if (element.kind !== "array") throw call.wrongType(0, "an array of arrays");
    return ofArray(() => element, flattenSql, false)(call);
  },
  array_contains: withElement(
    BOOLEAN,
    (array, value) =>
      `(list_contains(${array}, ${value}) OR CASE WHEN ${hasNull(array)} THEN NULL ELSE FALSE END)`,
  ),
  array_position: withElement(LONG, (array, value) =>
    unlessNull([array, value], castSql(`coalesce(list_position(${array}, ${value}), 0)`, LONG)),
  ),
  array_remove: withElement("array", (array, value) =>
    unlessNull(
      [value],
      keep(array, (element) => `${element} IS DISTINCT FROM ${value}`),
    ),
  ),
  array_append: withElement("array", (array, value) =>
    unlessNull([array], `list_concat(${array}, [${value}])`),
  ),
  array_prepend: withElement("array", (array, value) =>
    unlessNull([array], `list_concat([${value}], ${array})`),
  ),
  array_compact: ofArray(same, (array) => keep(array, (element) => `${element} IS NOT NULL`), false),
  array_distinct: ofArray(same, distinct),
  array_min: sorting(({ element }) => element, native("list_min")),
  array_max: sorting(({ element }) => element, native("list_max")),
  sort_array: sortArray,
  array_sort: sorting(same, (array) => `list_sort(${array}, 'ASC', 'NULLS LAST')`),
  array_union: ofTwoArrays("array", (a, b) => distinct(`list_concat(${a}, ${b})`)),
  array_intersect: ofTwoArrays("array", (a, b) =>
    distinct(keep(a, (element) => `list_position(${b}, ${element}) IS NOT NULL`)),
  ),
  array_except: ofTwoArrays("array", (a, b) =>
    distinct(keep(a, (element) => `list_position(${b}, ${element}) IS NULL`)),
  ),
  arrays_overlap: ofTwoArrays(
    BOOLEAN,
    (a, b) =>
      `CASE WHEN list_has_any(${a}, ${b}) THEN TRUE WHEN len(${a}) = 0 OR len(${b}) = 0 OR NOT (${hasNull(a)} OR ${hasNull(b)}) THEN FALSE END`,
  ),
  map_keys: ofMap(({ key }) => arrayOf(key), native("map_keys")),
  map_values: ofMap(({ value }) => arrayOf(value), native("map_values")),
  map_entries: ofMap(
    ({ key, value }) =>
      arrayOf(
        structOf([
          { name: "key", type: key },
          { name: "value", type: value },
        ]),
      ),
    native("map_entries"),
  ),
  map_contains_key: (call) => {
    call.arity(2);
    const keys = operation(arrayOf(mapTypeOf(call).key), [call.arg(0)], native("map_keys"));
    return withElement(BOOLEAN, native("list_contains"))(call.with(keys, call.arg(1)));
  },
};

// Any Arrow field, nested or encoded, as a column that DuckDB can be handed.

import * as duck from "@duckdb/node-api";
import duckdb from "@duckdb/node-bindings";
import {
  type Field as ArrowField,
  DataType as ArrowType,
  type Data,
  type Vector,
  vectorFromArray,
} from "apache-arrow";
import { DeltaformError } from "../../../core/errors.js";
import { formatName, nullableField } from "../../../delta/types.js";
import { mapElements, mapFields } from "../../../sql/duckdb/nested.js";
import {
  type Fill,
  fillLists,
  fillValidity,
  fixedSpans,
  invalidArrow,
  offsetSpans,
  present,
} from "./fill-vectors.js";
import { JSON_EXTENSION, NO_VALUE } from "./layout.js";
import { type Carrier, scalarCarrier } from "./scalar-carriers.js";

export interface NamedCarrier extends Carrier {
  readonly name: string;
}

const MAX_DEPTH = 32;

const NULLS: Carrier = {
  type: { kind: "void" },
  staged: duck.INTEGER,
  fill: (vector, _data, picks) => fillValidity(vector, new Int32Array(picks.length).fill(NO_VALUE)),
};

/** For the columns of a batch, or the fields of the struct at `path`. */
export function carriersOf(fields: readonly ArrowField[], path: readonly string[] = []): NamedCarrier[] {
  const names = new Set(fields.map(({ name }) => name.toLowerCase()));
  if (
    fields.length === 0 ||
    names.size < fields.length ||
    names.has("") ||
    fields.some(({ name }) => name.includes("\0"))
  ) {
    const [owner, parts] =
      path.length > 0 ? [`Column ${nameOf(path)}`, "fields"] : ["The Arrow data", "columns"];
    throw new DeltaformError("invalid-arrow", `${owner} needs ${parts}, each with a name of its own.`, {
      fix: "Rename them. Case makes no difference.",
    });
  }
  return fields.map((field) => ({ ...fieldCarrier(field, [...path, field.name]), name: field.name }));
}

function fieldCarrier({ type, metadata }: ArrowField, path: readonly string[]): Carrier {
  const carrier = carrierOf(type, path);
  const [key, name] = JSON_EXTENSION;
  if (carrier.type.kind !== "string" || metadata.get(key) !== name) return carrier;
  return { ...carrier, type: { kind: "variant" }, convert: (sql) => `${sql}::JSON::VARIANT` };
}

function carrierOf(type: ArrowType, path: readonly string[]): Carrier {
  const column = nameOf(path);
  if (path.length > MAX_DEPTH) {
    throw new DeltaformError(
      "nested-too-deep",
      `Column ${path[0]} is nested more than ${MAX_DEPTH} levels deep.`,
    );
  }
  if (ArrowType.isNull(type)) return NULLS;
  if (ArrowType.isDictionary(type)) return dictionaryCarrier(carrierOf(type.dictionary, path), column);
  const carrier = nestedCarrier(type, path) ?? scalarCarrier(type, column);
  if (!carrier) {
    throw new DeltaformError(
      "unsupported-type",
      `Column ${column} has the Arrow type ${type}, which Delta tables cannot hold.`,
      {
        fix: "Convert it to a string or another type that Delta has, or leave it out.",
      },
    );
  }
  const fill: Fill = (vector, data, wanted) => {
    const picks = present(data, wanted, column);
    carrier.fill(vector, data, picks);
    fillValidity(vector, picks);
  };
  return { ...carrier, fill };
}

function nestedCarrier(type: ArrowType, path: readonly string[]): Carrier | undefined {
  if (ArrowType.isStruct(type)) return structCarrier(carriersOf(type.children, path));
  const [child] = type.children ?? [];
  if (!child || ArrowType.isUnion(type)) return undefined;
  if (ArrowType.isMap(type)) return mapCarrier(child, path);
  const size = ArrowType.isFixedSizeList(type) ? type.listSize : undefined;
  return listCarrier(fieldCarrier(child, [...path, "element"]), nameOf(path), size);
}

function structCarrier(fields: readonly NamedCarrier[]): Carrier {
  const parts = fields.map(({ name, convert }) => ({ name, from: name, emit: convert ?? String }));
  return {
    type: { kind: "struct", fields: fields.map(({ name, type }) => nullableField(name, type)) },
    staged: new duck.DuckDBStructType(
      fields.map(({ name }) => name),
      fields.map(({ staged }) => staged),
    ),
    convert: fields.some(({ convert }) => convert) ? mapFields(parts) : undefined,
    fill(vector, data, picks): void {
      for (const [index, { fill }] of fields.entries()) {
        fill(duckdb.struct_vector_get_child(vector, index), data.children[index] as Data, picks);
      }
    },
  };
}

function listCarrier(element: Carrier, column: string, size?: number): Carrier {
  return {
    type: { kind: "array", element: element.type, containsNull: true },
    staged: duck.LIST(element.staged),
    convert: element.convert && mapElements(element.convert),
    fill(vector, data, picks): void {
      const spans = size === undefined ? offsetSpans(data) : fixedSpans(size);
      fillLists(vector, data.children[0] as Data, spans, picks, column, element.fill);
    },
  };
}

/** Staged as a list of entries, so that DuckDB checks the keys as it makes the map. */
function mapCarrier(entries: ArrowField, path: readonly string[]): Carrier {
  const [key, value] = ["key", "value"].map((name, index) => ({
    ...fieldCarrier(entries.type.children[index], [...path, name]),
    name,
  })) as [NamedCarrier, NamedCarrier];
  const list = listCarrier(structCarrier([key, value]), nameOf(path));
  return {
    ...list,
    type: { kind: "map", key: key.type, value: value.type, valueContainsNull: true },
    convert: (sql) => `map_from_entries(${list.convert?.(sql) ?? sql})`,
  };
}

function dictionaryCarrier(values: Carrier, column: string): Carrier {
  const fill: Fill = (vector, data, wanted) => {
    const picks = present(data, wanted, column).map((pick) => {
      if (pick < 0) return NO_VALUE;
      const key = Number(data.values[pick]);
      if (key >= 0 && key < (data.dictionary?.length ?? 0)) return key;
      throw invalidArrow(column, "refers to a value that its dictionary lacks");
    });
    values.fill(vector, inOnePiece(data.dictionary as Vector, values, column), picks);
  };
  return { ...values, fill };
}

const joinedDictionaries = new WeakMap<Vector, Data>();

/** A dictionary that has grown by deltas is in several pieces. */
function inOnePiece(dictionary: Vector, { type }: Carrier, column: string): Data {
  const pieces = dictionary.data.filter(({ length }) => length > 0);
  if (pieces.length <= 1) return (pieces[0] ?? dictionary.data[0]) as Data;
  // Joining goes through JavaScript values, which would round a time.
  if (!["string", "binary", "byte", "short", "integer", "long", "float", "double"].includes(type.kind)) {
    throw invalidArrow(column, "has a dictionary in several pieces, which only text, bytes and numbers may");
  }
  const joined =
    joinedDictionaries.get(dictionary) ?? (vectorFromArray([...dictionary], dictionary.type).data[0] as Data);
  joinedDictionaries.set(dictionary, joined);
  return joined;
}

function nameOf(path: readonly string[]): string {
  return path.map(formatName).join(".");
}

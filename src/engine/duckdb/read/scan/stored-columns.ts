// Where a table's fields are in a file, told to read_parquet through its `schema` option, which then
// casts each field to its present type and fills in those that are absent.

import { type ColumnMappingMode, fieldId, physicalName } from "../../../../delta/column-mapping.js";
import { containsType } from "../../../../delta/schema-walk.js";
import { type DataType, type Field, nullableField, sameName } from "../../../../delta/types.js";
import { fieldSql } from "../../../../sql/duckdb/nested.js";
import { duckString, duckType } from "../../../../sql/duckdb-text.js";
import { type LegacyCalendar, rebasing } from "./legacy-calendar.js";
import { listElement, REPEATED, type SchemaNode } from "./parquet-footer.js";
import { INNER_VARIANT, unwrappedVariant } from "./variant-groups.js";

export interface StoredColumn {
  readonly storedAs: string;
  /** What the scan calls it. */
  readonly alias: string;
  readonly type: DataType;
  readonly children?: readonly StoredColumn[];
  /** In a two-level list of structs with one field, DuckDB gives that field in place of the struct. */
  readonly soleField?: StoredColumn;
  /** For a value that DuckDB does not read rightly by itself. */
  readonly repair?: (sql: string) => string;
}

export interface StoredFile {
  readonly root: SchemaNode;
  readonly calendar?: LegacyCalendar;
  /** The file will be read with `variantEdit` applied to each variant. */
  readonly wrapsVariants?: boolean;
}

export interface Placement {
  readonly columns: readonly StoredColumn[];
  readonly variants: readonly SchemaNode[];
}

type Shape = Omit<StoredColumn, "storedAs" | "alias">;

/** Without the file's schema, every field is taken to be stored under its physical name or not at all. */
export function placeFields(fields: readonly Field[], mode: ColumnMappingMode, file?: StoredFile): Placement {
  const variants: SchemaNode[] = [];

  function place(field: Field, parent: SchemaNode | undefined): StoredColumn {
    const name = physicalName(field, mode);
    const named = (wanted: string): SchemaNode | undefined => childOf(parent, wanted.toLowerCase());
    const node = mode === "id" ? childOf(parent, fieldId(field)) : named(name);
    let storedAs = (mode === "id" && node?.name) || name;
    while (!node && named(storedAs)) storedAs += "-absent";
    return { storedAs, alias: field.name, ...shapeOf(field.type, node, field.name) };
  }

  function shapeOf(type: DataType, node: SchemaNode | undefined, name: string): Shape {
    switch (type.kind) {
      case "struct":
        return storedStruct(
          type.fields.map((field) => place(field, node)),
          node,
        );
      case "array":
        return listOf(shapeOf(type.element, node && listElement(node), name));
      case "map": {
        const [key, value] = node?.children[0]?.children ?? [];
        return mapOf(shapeOf(type.key, key, name), shapeOf(type.value, value, name));
      }
      case "variant":
        if (!node?.children.length) return { type };
        variants.push(node);
        return file?.wrapsVariants ? wrappedVariant(node) : { type };
      default:
        return { type, repair: node && file?.calendar && rebasing(file.calendar, type, node, name) };
    }
  }

  return { columns: fields.map((field) => place(field, file?.root)), variants };
}

/** Searching a group once for each field would be quadratic in a wide table. */
const childIndexes = new WeakMap<SchemaNode, Map<string | number, SchemaNode>>();

/** A group's first child with this lower-case name or this field id. */
function childOf(parent: SchemaNode | undefined, key: string | number | undefined): SchemaNode | undefined {
  if (!parent || key === undefined) return undefined;
  let index = childIndexes.get(parent);
  if (!index) {
    index = new Map();
    for (const child of parent.children.toReversed()) {
      index.set(child.name.toLowerCase(), child);
      if (child.fieldId !== undefined) index.set(child.fieldId, child);
    }
    childIndexes.set(parent, index);
  }
  return index.get(key);
}

function wrappedVariant(node: SchemaNode): Shape {
  const type: DataType = { kind: "variant" };
  const repair = (sql: string): string => unwrappedVariant(sql, node);
  if (node.repetition === REPEATED) return { type, repair };
  return { ...structOf([{ storedAs: INNER_VARIANT, alias: INNER_VARIANT, type }]), repair };
}

function storedStruct(fields: readonly StoredColumn[], node: SchemaNode | undefined): Shape {
  const first = node?.children[0];
  if (!node || !first) return structOf(fields);
  const found = fields.find(({ storedAs }) => node.children.some(({ name }) => sameName(storedAs, name)));
  const present = found ?? presenceField(first);
  const shape = structOf(found ? fields : [...fields, present]);
  return node.repetition === REPEATED && node.children.length === 1
    ? { ...shape, soleField: present }
    : shape;
}

/** DuckDB learns that a nested struct is null from its fields, so it must read one even if all were dropped. */
function presenceField(node: SchemaNode): StoredColumn {
  return { storedAs: node.name, alias: "__deltaform_presence", ...anyShape(node) };
}

function anyShape(node: SchemaNode | undefined): Shape {
  if (node?.kind === "list") return listOf(anyShape(listElement(node)));
  if (node?.kind === "variant") return { type: { kind: "variant" } };
  const [first] = node?.children ?? [];
  if (!first) return { type: { kind: "string" } };
  return node?.kind === "map"
    ? mapOf(anyShape(first.children[0]), anyShape(first.children[1]))
    : storedStruct([], node);
}

function structOf(children: readonly StoredColumn[]): Shape {
  return {
    type: { kind: "struct", fields: children.map(({ alias, type }) => nullableField(alias, type)) },
    children,
  };
}

function listOf(element: Shape): Shape {
  const children = [{ storedAs: "element", alias: "element", ...element }];
  return { type: { kind: "array", element: element.type, containsNull: true }, children };
}

function mapOf(key: Shape, value: Shape): Shape {
  const children = [
    { storedAs: "key", alias: "key", ...key },
    { storedAs: "value", alias: "value", ...value },
  ];
  return { type: { kind: "map", key: key.type, value: value.type, valueContainsNull: true }, children };
}

export function schemaOption(columns: readonly StoredColumn[]): string {
  const entries = columns.map((column) => {
    const { storedAs, alias, type, children } = column;
    const nested = children && holdsStruct(type) && !isReadAsStored(column) ? schemaOption(children) : "NULL";
    const readType = isReadAsStored(column) ? storedType(column) : type;
    const definition = `name: ${duckString(alias)}, type: ${duckString(duckType(readType))}, default_value: NULL`;
    return `${duckString(storedAs)}: {${definition}, children: ${nested}}`;
  });
  return `MAP {${entries.join(", ")}}`;
}

/** SQL for the column's value, of the `wanted` type, from what read_parquet gives. */
export function finishColumn(sql: string, column: StoredColumn, wanted: DataType): string {
  if (isReadAsStored(column)) return renameFields(sql, column, wanted, 0);
  return duckType(column.type) === duckType(wanted) ? sql : `CAST(${sql} AS ${duckType(wanted)})`;
}

function holdsStruct(type: DataType): boolean {
  return containsType(type, ({ kind }) => kind === "struct");
}

/**
 * DuckDB's `children` go wrong inside maps and older lists, some as silent nulls. Without them it matches
 * fields by their stored names, which we then rename.
 */
function isReadAsStored(shape: Shape): boolean {
  const holdsStructs = (type: DataType): boolean => ["array", "map"].includes(type.kind) && holdsStruct(type);
  return needsRepair(shape) || containsType(shape.type, holdsStructs);
}

function needsRepair({ repair, children = [] }: Shape): boolean {
  return repair !== undefined || children.some(needsRepair);
}

function storedType({ type, children = [], soleField }: Shape): DataType {
  if (soleField) return storedType(soleField);
  const types = children.map(storedType);
  const [first = type, second = type] = types;
  if (type.kind === "array") return { ...type, element: first };
  if (type.kind === "map") return { ...type, key: first, value: second };
  if (type.kind !== "struct") return type;
  return {
    kind: "struct",
    fields: children.map(({ storedAs }, index) => nullableField(storedAs, types[index] ?? type)),
  };
}

function renameFields(sql: string, shape: Shape, wanted: DataType, depth: number): string {
  if (shape.repair) return shape.repair(sql);
  if (!shape.soleField && !needsRepair(shape) && duckType(storedType(shape)) === duckType(wanted)) return sql;
  const { children = [], soleField } = shape;
  const item = `__item_${depth}`;
  const part = (index: number, partSql: string, type: DataType): string =>
    renameFields(partSql, children[index] ?? { type }, type, depth + 1);
  switch (wanted.kind) {
    case "array":
      return `list_transform(${sql}, lambda ${item}: ${part(0, item, wanted.element)})`;
    case "map": {
      const entry = `{key: ${part(0, `${item}.key`, wanted.key)}, value: ${part(1, `${item}.value`, wanted.value)}}`;
      return `map_from_entries(list_transform(map_entries(${sql}), lambda ${item}: ${entry}))`;
    }
    case "struct": {
      const members = wanted.fields.map(({ name, type }, index) => {
        if (soleField) {
          const value =
            children[index] === soleField ? part(index, sql, type) : `CAST(NULL AS ${duckType(type)})`;
          return `${duckString(name)}: ${value}`;
        }
        const stored = fieldSql(sql, children[index]?.storedAs ?? name);
        return `${duckString(name)}: ${part(index, stored, type)}`;
      });
      const struct = `{${members.join(", ")}}`;
      return soleField ? struct : `CASE WHEN ${sql} IS NOT NULL THEN ${struct} END`;
    }
    default:
      return sql;
  }
}

// Reads a Table in two passes: `declareTable` reads what other documents refer to, and `readTable` reads the rest.
import { formatColumnPath } from "../../sql/column-path.js";
import { type ExpressionScope, readExpression, scopeOf } from "../expressions.js";
import type { TableManifest } from "../model.js";
import type { DeclaredNames } from "../query/declared-names.js";
import type { Extended } from "../templates.js";
import {
  compact,
  exactlyOneOf,
  readLabels,
  readNames,
  refuseWithout,
  reportRepeatedKeys,
} from "../values.js";
import type { Variables } from "../variables.js";
import type { Value } from "../yaml/value.js";
import type { CatalogNames } from "./catalog-names.js";
import { readChecks } from "./checks.js";
import { isPartial, namesAreKnown, readColumns, structOf, withoutUnknownTypes } from "./columns.js";
import { readDropColumns, readLayout } from "./layout.js";
import { readOptimize, readRetention, readWrite } from "./maintenance.js";
import { type DeclaredTable, type DeclaredTables, placeTable } from "./names.js";
import { readFeatures, readProperties, readProtocols } from "./properties.js";
import { quarantineColumns } from "./quarantine.js";

/** What the jobs make of tables, by the tables' names in lower case. */
export interface TableRoles {
  /** Those that may get columns from a job. */
  readonly merging: ReadonlySet<string>;
  readonly quarantines: ReadonlySet<string>;
}

/** The scope of a default, which is computed without a row and so cannot use any column. */
const NO_COLUMNS: ExpressionScope = {
  checkPath: (path, value) =>
    value.error(
      "unknown-column",
      `A default cannot use the column ${formatColumnPath(path)}.`,
      `If it is text, give it SQL quotes: "'${path.join(".")}'".`,
    ),
};

/** Reads what other documents need to know of a table. */
export function declareTable(
  { document, isComplete }: Extended,
  warehouse: string,
  { merging, quarantines }: TableRoles,
  names: CatalogNames | undefined,
): DeclaredTable {
  const name = document.get("name").text() ?? "The table";
  const isQuarantine = quarantines.has(name.toLowerCase());
  const columns =
    readColumns(document.get("columns")) ?? (isQuarantine ? quarantineColumns(document) : undefined);
  const undeclared = document.get("undeclaredColumns");
  const mayHaveOthers =
    merging.has(name.toLowerCase()) ||
    isPartial(document.get("columns")) ||
    undeclared.isRejected ||
    undeclared.text() === "keep";
  const isKnown = columns && isComplete && !mayHaveOthers && namesAreKnown(document.get("columns"));
  return {
    name,
    document,
    columns,
    isQuarantine,
    schema: isKnown ? structOf(columns) : undefined,
    ...placeTable(document, warehouse, names),
  };
}

export function readTable(
  table: DeclaredTable,
  names: DeclaredNames,
  variables: Variables,
): TableManifest | undefined {
  const { name, document, columns, location } = table;
  for (const column of document.get("columns").items()) {
    readExpression(column.get("default"), NO_COLUMNS);
    readExpression(column.get("generatedAlwaysAs"), scopeOf(table));
  }
  const partialColumns =
    columns && isPartial(document.get("columns")) ? withoutUnknownTypes(columns) : undefined;
  const manifest = compact<Omit<TableManifest, "location">>({
    name,
    catalog: table.catalog,
    refusal: table.refusal,
    renamedFrom: document.get("renamedFrom").text(),
    description: document.get("description").textOrNull(),
    columns: partialColumns ? undefined : columns,
    partialColumns,
    dropColumns: readDropColumns(document.get("dropColumns"), columns),
    undeclaredColumns: document.get("undeclaredColumns").choice() ?? (partialColumns ? "keep" : "error"),
    ...readLayout(document, table),
    constraints: readConstraints(document.get("constraints"), table),
    checks: readChecks(document.get("checks"), { table, names }),
    properties: readProperties(document),
    ...readFeatures(document),
    ...readProtocols(document),
    write: readWrite(document.get("write")),
    optimize: readOptimize(document, table, variables),
    retention: readRetention(document.get("retention"), table),
    symlinkManifest: document.get("symlinkManifest").flag(),
    otherWriters: document.get("otherWriters").flag() ?? false,
    from: readFrom(document.get("from"), name, names.tables),
    allow: readNames(document.get("allow")) ?? [],
    ...readLabels(document),
    at: document.at,
  });
  return location === undefined ? undefined : { ...manifest, location };
}

/** Checks a template that no table extends. Its keys may name columns that it does not declare. */
export function checkTemplate(document: Value, names: DeclaredNames, variables: Variables): void {
  const columns = readColumns(document.get("columns"));
  readTable(
    { name: "The template", document, columns, schema: undefined, location: undefined },
    names,
    variables,
  );
}

function readConstraints(map: Value, table: DeclaredTable): TableManifest["constraints"] {
  reportRepeatedKeys(map);
  const read = (entry: Value): string | null | undefined =>
    entry.textOrNull() === null ? null : readExpression(entry, scopeOf(table));
  return map.record(read) ?? {};
}

function readFrom(from: Value, name: string | undefined, tables: DeclaredTables): TableManifest["from"] {
  const kind = exactlyOneOf(from, ["clone", "parquet"]);
  if (kind === "parquet") {
    refuseWithout(from, ["version", "timestamp", "shallow"], "clone");
    return { kind };
  }
  const source = tables.readReference(from, "clone");
  // A manifest that clones production by its location is also read in production, where that is the table itself.
  if (source && source.name === name && !tables.find(from.get("clone").text() ?? "")) return undefined;
  return source && { kind: "clone", source, shallow: from.get("shallow").flag() ?? false };
}

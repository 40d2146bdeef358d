import { join } from "node:path";
import pMap from "p-map";
import { DeltaformError } from "../../../../core/errors.js";
import type { ColumnMappingMode } from "../../../../delta/column-mapping.js";
import { containsType } from "../../../../delta/schema-walk.js";
import type { DataType, Field } from "../../../../delta/types.js";
import type { Session } from "../../session.js";
import { copyWithEdits } from "./footer-edits.js";
import { legacyCalendarOf } from "./legacy-calendar.js";
import { type Footer, readFooter } from "./parquet-footer.js";
import {
  type Placement,
  placeFields,
  type StoredColumn,
  type StoredFile,
  schemaOption,
} from "./stored-columns.js";
import { needsWrapping, variantEdit } from "./variant-groups.js";

/** Files that store the wanted fields alike, and so can share one read_parquet. */
export interface FileLayout {
  readonly columns: readonly StoredColumn[];
  /** In ascending order of their index among the scan's files. */
  readonly files: { readonly index: number; readonly path: string }[];
}

interface KnownSchema extends Placement {
  readonly layoutKey: string;
}

const CONCURRENCY = 16;

/** Any copies of files that this takes go into the scratch folder `copies`, which the caller removes. */
export async function fileLayouts(
  session: Session,
  fields: readonly Field[],
  mode: ColumnMappingMode,
  paths: readonly string[],
  copies: string,
): Promise<FileLayout[]> {
  if (!needsFooters(fields, mode)) {
    return [
      { columns: placeFields(fields, mode).columns, files: paths.map((path, index) => ({ index, path })) },
    ];
  }
  const schemas = new Map<string, KnownSchema>();

  function place({ root, schemaKey }: Footer, quirks: Omit<StoredFile, "root">): KnownSchema {
    const quirksKey = JSON.stringify(quirks);
    let schema = schemas.get(quirksKey + schemaKey);
    if (!schema) {
      const placement = placeFields(fields, mode, { root, ...quirks });
      // Which timestamps a legacy calendar affects depends on the file's own types.
      const layoutKey = quirksKey + (quirks.calendar ? schemaKey : schemaOption(placement.columns));
      schema = { ...placement, layoutKey };
      schemas.set(quirksKey + schemaKey, schema);
    }
    return schema;
  }

  async function inspect(path: string, index: number): Promise<KnownSchema & { path: string }> {
    session.throwIfStopped();
    const origin = session.origins.get(path) ?? path;
    const footer = await readFooter(path);
    if (!footer) throw damaged(`${origin} has no readable Parquet footer.`);
    if (mode === "id" && footer.root.children.every(({ fieldId }) => fieldId === undefined)) {
      throw damaged(`The table maps its columns by id, but ${origin} has no field ids.`);
    }
    const calendar = legacyCalendarOf(footer);
    const schema = place(footer, { calendar });
    if (!needsWrapping(footer, schema.variants)) return { ...schema, path };
    const copy = join(copies, String(index));
    await copyWithEdits(path, copy, footer, schema.variants.map(variantEdit));
    session.origins.set(copy, origin);
    return { ...place(footer, { calendar, wrapsVariants: true }), path: copy };
  }

  const layouts = new Map<string, FileLayout>();
  const inspected = await pMap(paths, inspect, { concurrency: CONCURRENCY });
  for (const [index, { layoutKey, columns, path }] of inspected.entries()) {
    const layout = layouts.get(layoutKey) ?? { columns, files: [] };
    layouts.set(layoutKey, layout);
    layout.files.push({ index, path });
  }
  return [...layouts.values()];
}

/**
 * Ids need a look at the files, because DuckDB cannot follow them into a list whose element has none. So do
 * variants, dates and times, and nested structs that may have lost all the fields that a file holds.
 */
function needsFooters(fields: readonly Field[], mode: ColumnMappingMode): boolean {
  if (mode === "id") return fields.length > 0;
  const holds = (type: DataType, ...kinds: string[]): boolean =>
    containsType(type, ({ kind }) => kinds.includes(kind));
  const nestsStruct = (type: DataType): boolean =>
    type.kind === "struct" ? type.fields.some((field) => holds(field.type, "struct")) : holds(type, "struct");
  return fields.some(
    ({ type }) => holds(type, "variant", "date", "timestamp", "timestamp_ntz") || nestsStruct(type),
  );
}

function damaged(message: string): DeltaformError {
  return new DeltaformError("damaged-file", message, {
    fix: "Recover the file from a backup, or write it again.",
  });
}

import { fieldId } from "../delta/column-mapping.js";
import { protocolWith, requiredFeatures } from "../delta/features.js";
import { mapFields } from "../delta/schema-walk.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { DataType, StructType } from "../delta/types.js";
import { withSchema } from "../operations/definition/edit-definition.js";
import type { Draft } from "./inputs.js";

/**
 * A definition under which the table's present files read in the desired shape: renamed, reordered, less
 * what is dropped, and null in what is added. It is never committed. Data checks read through it, and
 * a rewrite that does has nothing left to do but cast.
 */
export function viewOfOldRows(draft: Draft, schema: StructType, keepOldTypes: boolean): TableDefinition {
  const { live, pairs } = draft;
  const sources = new Map(pairs.kept.map(({ field, was }) => [fieldId(field), was.field]));
  const shaped = mapFields(schema, (field) => {
    const source = sources.get(fieldId(field));
    // Leave out rules that the rows are not yet known to meet, so that an engine cannot use them to skip rows.
    if (!source) return { ...field, nullable: true };
    return keepOldTypes
      ? { ...source, name: field.name, type: withOldLeaves(field.type, source.type) }
      : { ...field, nullable: source.nullable };
  });
  const newNames = new Map(
    pairs.kept
      .filter(({ path }) => path.length === 1)
      .map(({ field, was }) => [was.field.name.toLowerCase(), field.name]),
  );
  const partitionColumns = live.metadata.partitionColumns.flatMap(
    (name) => newNames.get(name.toLowerCase()) ?? [],
  );
  const view = withSchema({ ...live, metadata: { ...live.metadata, partitionColumns } }, shaped);
  return { ...view, protocol: protocolWith(view.protocol, requiredFeatures(view)) };
}

function withOldLeaves(type: DataType, old: DataType): DataType {
  if (type.kind === "array" && old.kind === "array")
    return { ...old, element: withOldLeaves(type.element, old.element) };
  if (type.kind === "map" && old.kind === "map") {
    return { ...old, key: withOldLeaves(type.key, old.key), value: withOldLeaves(type.value, old.value) };
  }
  return type.kind === "struct" || old.kind === "void" ? type : old;
}

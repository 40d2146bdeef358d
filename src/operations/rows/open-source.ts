import { type Field, type StructType, sameName } from "../../delta/types.js";
import type { Source } from "../../engine/source.js";
import { type SourceReader, schemaOf } from "./source-reader.js";

/** The source, set to parse text that is bound for a column of `wanted` as that column's type. */
export function typedFor(source: Source, wanted: StructType): Source {
  const fields = [...(source.types?.fields ?? []), ...inputFields(source, wanted)];
  const types: StructType = { kind: "struct", fields: firstOfEachName(fields) };
  // A file without a header takes its names from one of these lists. `types` mixes both, so its order means nothing.
  const columnNames = [source.types?.fields ?? [], wanted.fields].map((list) => list.map(({ name }) => name));
  const input = source.input.kind === "files" ? { ...source.input, columnNames } : source.input;
  return { ...source, input, types };
}

/** Asks that all files have the same columns, unless the source says otherwise. */
export function withEvenFiles(source: Source): Source {
  const { input } = source;
  if (input.kind !== "files") return source;
  return {
    ...source,
    input: { ...input, options: { ...input.options, unionByName: input.options.unionByName ?? false } },
  };
}

/** The table's columns, under the names that the source has in the same positions. */
export async function renamedByPosition(
  read: SourceReader,
  source: Source,
  schema: StructType,
): Promise<StructType> {
  const untyped = await schemaOf(read, { ...source, onWarning: undefined });
  const fields = schema.fields.flatMap((field, index) => {
    const name = untyped.fields[index]?.name;
    return name === undefined ? [] : [{ ...field, name }];
  });
  return { kind: "struct", fields };
}

function inputFields(source: Source, wanted: StructType): Field[] {
  const derived = new Map(
    Object.entries(source.derive ?? {}).map(([name, sql]) => [name.toLowerCase(), sql]),
  );
  const names = new Set(wanted.fields.map(({ name }) => name.toLowerCase()));
  const passedThrough: Field[] = [];
  const renamed: Field[] = [];
  for (const field of wanted.fields) {
    // The run's time replaces whatever the input has under this name.
    if (sameName(field.name, source.metadata?.loadedAt ?? "")) continue;
    const expression = derived.get(field.name.toLowerCase());
    const input = expression === undefined ? undefined : plainColumnName(expression);
    // An expression's input need not have the type of its result (`amount: amount / 100`), but text is
    // kept as written either way.
    if (expression === undefined || field.type.kind === "string") passedThrough.push(field);
    if (input !== undefined && !names.has(input.toLowerCase())) renamed.push({ ...field, name: input });
    else if (input?.toLowerCase() === field.name.toLowerCase()) renamed.push(field);
  }
  return [...passedThrough, ...renamed];
}

export function plainColumnName(expression: string): string | undefined {
  const match = /^\s*(?:([A-Za-z_]\w*)|`((?:[^`]|``)+)`)\s*$/.exec(expression);
  return match?.[1] ?? match?.[2]?.replaceAll("``", "`");
}

function firstOfEachName(fields: readonly Field[]): Field[] {
  const byName = new Map<string, Field>();
  for (const field of fields)
    if (!byName.has(field.name.toLowerCase())) byName.set(field.name.toLowerCase(), field);
  return [...byName.values()];
}

import type { ColumnManifest, TableManifest } from "../../manifest/model.js";
import { parseColumnPath } from "../../sql/column-path.js";
import { parseDataType } from "../../sql/data-type.js";
import {
  ABORT_RULES,
  check,
  checkOptions,
  columnNames,
  FLAG,
  invalidArgument,
  isPlainObject,
  LONG,
  NAME,
  OBJECT,
  type Rules,
  rule,
  TEXT,
} from "../arguments.js";
import type { ColumnDefinition, IdentityGenerator, TableBuilder } from "../builders.js";
import { withCall } from "../call.js";
import { type Handle, handleAt, handleNamed, NAME_RULES } from "../handle.js";
import type { AbortOptions, NameOptions } from "../options.js";
import { inNoFile, manifestFor, propertyKeys } from "./manifest.js";
import { type CreateMode, createOrReplace } from "./new-table.js";

interface Blueprint<Built> extends Pick<TableManifest, "description" | "partitionBy"> {
  readonly mode: CreateMode;
  readonly options: NameOptions;
  readonly wrap: (handle: Handle) => Built;
  readonly name?: string;
  readonly path?: string;
  readonly columns: readonly ColumnManifest[];
  readonly clusterBy?: readonly string[];
  readonly properties: Readonly<Record<string, string>>;
}

const COLUMN_RULES: Rules<ColumnDefinition> = {
  name: NAME,
  type: NAME,
  nullable: FLAG,
  comment: TEXT,
  default: NAME,
  generatedAlwaysAs: rule(
    "an expression or { start, step }",
    (value) => NAME.accepts(value) || isPlainObject(value),
  ),
  generatedByDefaultAs: OBJECT,
};

export function startTable<Built>(
  mode: CreateMode,
  options: NameOptions,
  wrap: (handle: Handle) => Built,
): TableBuilder<Built> {
  checkOptions(mode, options, NAME_RULES);
  return builder({ mode, options: { ...options }, wrap, columns: [], properties: {} });
}

function builder<Built>(blueprint: Blueprint<Built>): TableBuilder<Built> {
  const changed = (keys: Partial<Blueprint<Built>>): TableBuilder<Built> =>
    builder({ ...blueprint, ...keys });
  const text = (what: string, value: string): string => {
    check(what, value, TEXT);
    return value;
  };
  const addColumns = (columns: readonly ColumnDefinition[]): TableBuilder<Built> => {
    check("The columns", columns, rule("an array", Array.isArray));
    return changed({ columns: [...blueprint.columns, ...columns.map(columnOf)] });
  };
  return {
    tableName: (name) => changed({ name: text("A table's name", name) }),
    location: (path) => changed({ path: text("A location", path) }),
    comment: (comment) => changed({ description: text("A comment", comment) }),
    addColumn: (name, type, settings) => addColumns([{ ...settings, name, type }]),
    addColumns,
    partitionedBy: (...columns) => changed({ partitionBy: columnNames("partitionedBy", columns) }),
    clusterBy: (...columns) => changed({ clusterBy: columnNames("clusterBy", columns) }),
    property: (key, value) =>
      changed({
        properties: {
          ...blueprint.properties,
          [text("A property's key", key)]: text(`The property ${key}`, value),
        },
      }),
    execute: (options = {}) => execute(blueprint, options),
  };
}

function columnOf(column: ColumnDefinition): ColumnManifest {
  checkOptions("a column", column, COLUMN_RULES);
  const { name, nullable, comment, generatedAlwaysAs: always, generatedByDefaultAs: byDefault } = column;
  check("A column's name", name, NAME);
  check(`The type of ${name}`, column.type, NAME);
  if ([column.default, always, byDefault].filter((value) => value !== undefined).length > 1) {
    throw invalidArgument(
      `Column ${name} can have only one of default, generatedAlwaysAs and generatedByDefaultAs.`,
    );
  }
  const { type, rawType } = parseDataType(column.type);
  const [generatedAlwaysAs, generator] =
    typeof always === "string" ? [always] : [undefined, always ?? byDefault];
  if (generator && type.kind !== "long")
    throw invalidArgument(`The identity column ${name} must be of type long.`);
  const identity = generator && identityOf(generator, always ? "always" : "byDefault");
  return {
    name,
    type,
    rawType,
    nullable,
    comment,
    default: column.default,
    generatedAlwaysAs,
    identity,
    at: inNoFile,
  };
}

function identityOf(
  generator: IdentityGenerator,
  generated: "always" | "byDefault",
): ColumnManifest["identity"] {
  checkOptions("an identity", generator, { start: LONG, step: LONG });
  const [start, step] = [BigInt(generator.start ?? 1), BigInt(generator.step ?? 1)];
  if (step === 0n) throw invalidArgument("The step of an identity cannot be 0.");
  return { generated, start, step };
}

async function execute<Built>(blueprint: Blueprint<Built>, abort: AbortOptions): Promise<Built> {
  checkOptions("execute", abort, ABORT_RULES);
  const { mode, name, path, options, description, columns, partitionBy } = blueprint;
  checkBlueprint(blueprint);
  const handle = path === undefined ? await handleNamed(name as string, options) : handleAt(path, options);
  const clusterBy = blueprint.clusterBy?.map((text) =>
    columns.some((column) => column.name === text) ? [text] : parseColumnPath(text),
  );
  const manifest = manifestFor(handle, {
    ...propertyKeys(blueprint.properties),
    description,
    columns,
    partitionBy,
    clusterBy,
  });
  await withCall(handle, abort, (call) => createOrReplace(call, mode, manifest, name));
  return blueprint.wrap(handle);
}

function checkBlueprint({ name, path, columns, partitionBy = [], clusterBy = [] }: Blueprint<unknown>): void {
  const fix = "Each call returns a new builder: call execute on the last.";
  if ((name ?? path) === undefined) throw invalidArgument("The table needs a location or a tableName.", fix);
  if (columns.length === 0) throw invalidArgument("The table needs a column.", fix);
  if (partitionBy.length > 0 && clusterBy.length > 0)
    throw invalidArgument("clusterBy does not go with partitionedBy.");
  for (const names of [columns.map((column) => column.name), partitionBy, clusterBy]) {
    const seen = new Set<string>();
    const repeated = names.find((one) => seen.size === seen.add(one.toLowerCase()).size);
    if (repeated !== undefined)
      throw invalidArgument(`The column ${repeated} is named twice.`, "Case makes no difference.");
  }
}

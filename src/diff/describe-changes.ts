import { compareText } from "../core/text.js";
import type { Protocol } from "../delta/actions.js";
import {
  CONSTRAINT_PREFIX,
  columnComment,
  columnDefault,
  columnIdentity,
  generationExpression,
  rawType,
} from "../delta/column-rules.js";
import { supportedFeatures } from "../delta/features.js";
import { canonicalPropertyKey, isMaintainedProperty, samePropertyValue } from "../delta/properties.js";
import { walkFields } from "../delta/schema-walk.js";
import type { TableDefinition } from "../delta/table-state.js";
import type { Field } from "../delta/types.js";
import { describeCheck } from "../operations/checks/describe-check.js";
import { CHECK_PREFIX, decodeCheck } from "../operations/checks/stored-checks.js";
import { clusteringColumns } from "../operations/definition/clustering.js";
import { blankDefinition } from "../operations/definition/edit-definition.js";
import { formatColumnPath } from "../sql/column-path.js";
import type { Change, ProtocolVersions } from "./change.js";
import {
  type Column,
  type ColumnPairs,
  isRenamed,
  type KeptColumn,
  pairColumns,
  retypings,
} from "./column-pairs.js";
import { declaredType, lengthsOnOwnFields } from "./sized-text.js";

const NO_TABLE = blankDefinition({ newId: () => "", now: () => 0 });

const ATTRIBUTES = {
  nullable: (field: Field) => String(field.nullable),
  comment: (field: Field) => columnComment(field) || undefined,
  default: columnDefault,
  generatedAlwaysAs: generationExpression,
  identity: describeIdentity,
} as const;

/** The differences between two definitions, less what writers maintain. `before` is undefined for a new table. */
export function describeChanges(before: TableDefinition | undefined, after: TableDefinition): Change[] {
  const comparable = (definition: TableDefinition): TableDefinition => ({
    ...definition,
    schema: lengthsOnOwnFields(definition.schema),
  });
  return describePaired(before, after, pairColumns(comparable(before ?? NO_TABLE), comparable(after)));
}

/** As describeChanges, for a caller that knows better which column is which. */
export function describePaired(
  before: TableDefinition | undefined,
  after: TableDefinition,
  pairs: ColumnPairs,
): Change[] {
  const from = before?.metadata.description || null;
  const to = after.metadata.description || null;
  return [
    ...(from === to ? [] : [{ kind: "description", from, to } as const]),
    ...columnChanges(pairs),
    ...layoutChanges(before, after, pairs),
    ...configurationChanges(before, after),
    ...protocolChanges(before?.protocol, after.protocol),
  ];
}

function columnChanges({ kept, added, dropped, reordered }: ColumnPairs): Change[] {
  return [
    ...dropped.map(
      ({ field, path }): Change => ({
        kind: "dropColumn",
        column: formatColumnPath(path),
        type: declaredType(field),
      }),
    ),
    ...kept.flatMap(alterations),
    ...added.flatMap(additions),
    ...reordered.map(
      ({ path, from, to }): Change => ({
        kind: "reorderColumns",
        ...(path.length > 0 && { column: formatColumnPath(path) }),
        from,
        to,
      }),
    ),
  ];
}

/** The column, and those of its fields of which its type does not tell everything. */
function additions(column: Column): Change[] {
  const inner = [...walkFields(column.field.type, column.path)].filter(
    ({ field }) => !field.nullable || columnComment(field),
  );
  return [column, ...inner].map(({ field, path }) => {
    const texts = (["comment", "default", "generatedAlwaysAs", "identity"] as const)
      .map((attribute) => [attribute, ATTRIBUTES[attribute](field)])
      .filter(([, text]) => text !== undefined);
    return {
      kind: "addColumn",
      column: formatColumnPath(path),
      type: declaredType(field),
      nullable: field.nullable,
      ...Object.fromEntries(texts),
    };
  });
}

function alterations(pair: KeptColumn): Change[] {
  const { field, was } = pair;
  const column = formatColumnPath(pair.path);
  const changes: Change[] = [];
  if (isRenamed(pair)) changes.push({ kind: "renameColumn", column, from: formatColumnPath(was.path) });
  if (retypings(pair).length > 0 || rawType(was.field) !== rawType(field)) {
    changes.push({
      kind: "alterColumn",
      column,
      attribute: "type",
      from: declaredType(was.field),
      to: declaredType(field),
    });
  }
  for (const attribute of Object.keys(ATTRIBUTES) as (keyof typeof ATTRIBUTES)[]) {
    const from = ATTRIBUTES[attribute](was.field) ?? null;
    const to = ATTRIBUTES[attribute](field) ?? null;
    if (from !== to) changes.push({ kind: "alterColumn", column, attribute, from, to });
  }
  return changes;
}

function describeIdentity(field: Field): string | undefined {
  const identity = columnIdentity(field);
  if (!identity) return undefined;
  return `${identity.allowExplicitInsert ? "by default" : "always"}, start ${identity.start}, step ${identity.step}`;
}

function layoutChanges(
  before: TableDefinition | undefined,
  after: TableDefinition,
  pairs: ColumnPairs,
): Change[] {
  const newNames = new Map(
    pairs.kept.map(({ was, path }) => [formatColumnPath(was.path), formatColumnPath(path)]),
  );
  return (["partitionBy", "clusterBy"] as const).flatMap((kind) => {
    const columnsOf = (definition: TableDefinition): string[] =>
      kind === "clusterBy"
        ? clusteringColumns(definition).map(formatColumnPath)
        : definition.metadata.partitionColumns.map((name) => formatColumnPath([name]));
    const from = before ? columnsOf(before) : [];
    const to = columnsOf(after);
    // A column that is only renamed leaves the layout as it is.
    const isSame =
      from.length === to.length && from.every((name, at) => (newNames.get(name) ?? name) === to[at]);
    return isSame ? [] : [{ kind, from, to }];
  });
}

function configurationChanges(before: TableDefinition | undefined, after: TableDefinition): Change[] {
  const byKey = (definition: TableDefinition | undefined): Map<string, string> =>
    new Map(
      Object.entries(definition?.metadata.configuration ?? {}).map(([key, value]) => [
        canonicalPropertyKey(key),
        value,
      ]),
    );
  const [old, next] = [byKey(before), byKey(after)];
  const changes = [...new Set([...old.keys(), ...next.keys()])].sort(compareText).flatMap((key): Change[] => {
    const from = old.get(key) ?? null;
    const to = next.get(key) ?? null;
    if (isMaintainedProperty(key) || (from !== null && to !== null && samePropertyValue(key, from, to)))
      return [];
    if (key.startsWith(CHECK_PREFIX))
      return [{ kind: "check", name: key.slice(CHECK_PREFIX.length), from: inWords(from), to: inWords(to) }];
    return key.startsWith(CONSTRAINT_PREFIX)
      ? [{ kind: "constraint", name: key.slice(CONSTRAINT_PREFIX.length), from, to }]
      : [{ kind: "property", name: key, from, to }];
  });
  return changes.sort((left, right) => compareText(left.kind, right.kind));
}

function inWords(stored: string | null): string | null {
  const check = decodeCheck(stored ?? "");
  return check ? describeCheck(check) : stored;
}

function protocolChanges(before: Protocol | undefined, after: Protocol): Change[] {
  // The features that every table starts with are not worth a line.
  const old = supportedFeatures(before ?? NO_TABLE.protocol);
  const next = supportedFeatures(after);
  const from = before ? versionsOf(before) : null;
  const to = versionsOf(after);
  const missingFrom = (features: Set<string>, other: Set<string>): string[] =>
    [...features].filter((name) => !other.has(name)).sort(compareText);
  return [
    ...missingFrom(next, old).map((name): Change => ({ kind: "addFeature", name })),
    ...(before ? missingFrom(old, next) : []).map((name): Change => ({ kind: "dropFeature", name })),
    ...(from?.reader === to.reader && from.writer === to.writer
      ? []
      : [{ kind: "protocol", from, to } as const]),
  ];
}

function versionsOf(protocol: Protocol): ProtocolVersions {
  return { reader: protocol.minReaderVersion, writer: protocol.minWriterVersion };
}

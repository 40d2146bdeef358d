import type { DeletionVectorDescriptor } from "../../../delta/actions.js";
import { type ChangedFile, listChanges } from "../../../delta/files/change-feed.js";
import { readDeletionVector } from "../../../delta/files/deletion-vectors.js";
import { RowSet } from "../../../delta/files/row-set.js";
import type { TableState } from "../../../delta/table-state.js";
import { type Field, nullableField } from "../../../delta/types.js";
import type { ChangesInput } from "../../source.js";
import {
  CHANGE_TYPE,
  COMMIT_TIMESTAMP,
  COMMIT_VERSION,
  FEED_FIELDS,
  feedFieldsFor,
  sourceSchema,
} from "../../table-columns.js";
import type { Session, SqlRelation } from "../session.js";
import { keepFields, selectFields } from "./columns.js";
import type { Part, RowSource } from "./row-source.js";
import type { FileConstant } from "./scan/file-constants.js";
import { type FileScan, scanFiles } from "./scan/scan-files.js";
import { splitFiles } from "./split-files.js";
import { fileNames } from "./table-scan.js";
import { fieldsBeside, matchingFiles, ownColumns } from "./table-source.js";

export async function changesSource(
  session: Session,
  { table, fromVersion }: ChangesInput,
  fileColumn: string | undefined,
): Promise<RowSource> {
  const changes = await listChanges(session.options.store, table, fromVersion);
  const own = fieldsBeside(table, fileColumn);
  return {
    schema: sourceSchema([...own, ...feedFieldsFor(table)], fileColumn),
    tableFields: own,
    async parts(request): Promise<Part[]> {
      const fields = selectFields(table.schema, ownColumns(own, request));
      return splitFiles(table, matchingFiles(table, changes, request, fileColumn), request.split).map(
        (part) => () => scanChanges(session, table, part, fields, fileColumn),
      );
    },
    knownCount: async () => undefined,
    close: async () => {},
  };
}

async function scanChanges(
  session: Session,
  table: TableState,
  changes: readonly ChangedFile[],
  fields: readonly Field[],
  fileColumn: string | undefined,
): Promise<SqlRelation> {
  const kinds = [
    changes.filter(({ changeType }) => !changeType),
    changes.filter(({ changeType, only }) => changeType && !only),
    changes.filter(({ only }) => only),
  ].filter((files) => files.length > 0);
  const file = fileColumn === undefined ? [] : [nullableField(fileColumn, { kind: "string" })];
  const schema = { kind: "struct", fields: [...fields, ...FEED_FIELDS, ...file] } as const;
  const scans: SqlRelation[] = [];
  const close = async (): Promise<void> => {
    for (const scan of scans.splice(0)) await scan.close();
  };
  try {
    for (const files of kinds.length > 0 ? kinds : [[]]) {
      const scan = changeScan(session, table, files, fields);
      const names = file.map(({ name }) => fileNames(table, files, name));
      scans.push(
        await scanFiles(session, table, { ...scan, constants: [...(scan.constants ?? []), ...names] }),
      );
    }
  } catch (error) {
    await close();
    throw error;
  }
  return { schema, sql: scans.map((scan) => keepFields(scan, schema.fields).sql).join(" UNION ALL "), close };
}

/** For files of one kind: change files, whole data files, or data files whose deletion vector changed. */
function changeScan(
  session: Session,
  table: TableState,
  files: readonly ChangedFile[],
  fields: readonly Field[],
): FileScan {
  const constants: FileConstant[] = [
    { ...COMMIT_VERSION, values: files.map(({ version }) => BigInt(version)) },
    { ...COMMIT_TIMESTAMP, values: files.map(({ timestamp }) => BigInt(Math.floor(timestamp)) * 1000n) },
  ];
  if (!files[0]?.changeType) {
    const { name, type } = CHANGE_TYPE;
    return { files, fields, constants, hidden: [{ storedAs: name, alias: name, type }] };
  }
  constants.push({ ...CHANGE_TYPE, values: files.map(({ changeType }) => changeType ?? null) });
  const read = async (vector: DeletionVectorDescriptor | undefined): Promise<RowSet> =>
    vector ? readDeletionVector(session.options.store, table.location, vector) : new RowSet();
  const rows = files.map(({ only, except }) =>
    only ? async () => (await read(only)).without(await read(except)) : except && (() => read(except)),
  );
  return { files, fields, constants, mask: { effect: files[0].only ? "keep" : "hide", rows } };
}

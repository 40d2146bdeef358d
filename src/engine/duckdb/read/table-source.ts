import type { AddFile } from "../../../delta/actions.js";
import { liveRows, totalLiveRows } from "../../../delta/files/statistics.js";
import type { TableDefinition, TableState } from "../../../delta/table-state.js";
import { type Field, sameName } from "../../../delta/types.js";
import { filesThatMayMatch } from "../../file-skipping.js";
import { sourceSchema } from "../../table-columns.js";
import type { Session } from "../session.js";
import type { Part, RowRequest, RowSource } from "./row-source.js";
import type { ScannedFile } from "./scan/scan-files.js";
import { splitFiles } from "./split-files.js";
import { scanTable } from "./table-scan.js";

export function tableSource(session: Session, table: TableState, fileColumn: string | undefined): RowSource {
  const own = fieldsBeside(table, fileColumn);
  return {
    schema: sourceSchema(own, fileColumn),
    tableFields: own,
    async parts(request): Promise<Part[]> {
      const columns = ownColumns(own, request);
      const matching = matchingFiles(table, await table.files(), request, fileColumn);
      const files = request.limit === undefined ? matching : enoughFiles(matching, request.limit);
      return splitFiles(table, files, request.split).map(
        (part) => () => scanTable(session, table, { files: part, columns, fileColumn }),
      );
    },
    knownCount: async () => totalLiveRows(await table.files()),
    close: async () => {},
  };
}

/** The table's columns, but for one that the file column takes the place of. */
export function fieldsBeside(table: TableDefinition, fileColumn: string | undefined): readonly Field[] {
  return table.schema.fields.filter(({ name }) => fileColumn === undefined || !sameName(name, fileColumn));
}

export function ownColumns(own: readonly Field[], request: RowRequest): string[] {
  const wanted = new Set(request.columns);
  return own.map(({ name }) => name).filter((name) => wanted.has(name));
}

export function matchingFiles<File extends ScannedFile>(
  table: TableDefinition,
  files: readonly File[],
  { filter }: RowRequest,
  fileColumn: string | undefined,
): readonly File[] {
  if (!filter) return files;
  const replaced = [...filter.replaced, ...(fileColumn === undefined ? [] : [fileColumn])];
  const unchanged = (name: string): boolean => !replaced.some((other) => sameName(other, name));
  const seen: TableDefinition = {
    protocol: table.protocol,
    domains: table.domains,
    schema: { kind: "struct", fields: table.schema.fields.filter(({ name }) => unchanged(name)) },
    metadata: { ...table.metadata, partitionColumns: table.metadata.partitionColumns.filter(unchanged) },
  };
  return filesThatMayMatch(seen, files, filter.predicate);
}

function enoughFiles(files: readonly AddFile[], limit: number): readonly AddFile[] {
  let rows = 0;
  const last = files.findIndex((file) => {
    rows += liveRows(file) ?? 0;
    return rows >= limit;
  });
  return last < 0 ? files : files.slice(0, last + 1);
}

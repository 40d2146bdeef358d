import { assertNever } from "../../../core/errors.js";
import { isLocal } from "../../../storage/location.js";
import { readerContextOf } from "../../reader-context.js";
import { assertHasFiles, type Source } from "../../source.js";
import type { Session } from "../session.js";
import type { LoadContext } from "../sources/load.js";
import type { ScreenedReading } from "../sources/screened-reading.js";
import { changesSource } from "./changes-source.js";
import { selectFields } from "./columns.js";
import { runQuery } from "./query/run-query.js";
import { fixedSource, type RowSource } from "./row-source.js";
import { derivations, deriveColumns, filterRows } from "./shape-source.js";
import { tableSource } from "./table-source.js";

export async function openSource(session: Session, source: Source): Promise<RowSource> {
  const { where } = source;
  assertHasFiles(source);
  let rows = await openInput(session, source);
  try {
    for (const expressions of derivations(source)) rows = deriveColumns(session, rows, expressions);
    return where === undefined ? rows : filterRows(session, rows, where);
  } catch (error) {
    await rows.close();
    throw error;
  }
}

/** What screening changes in the way that an input is opened. */
interface Screened {
  readonly reading: ScreenedReading;
  readonly openQueryInput: typeof openSource;
}

export async function openInput(session: Session, source: Source, screened?: Screened): Promise<RowSource> {
  const { input, types, metadata, derive = {}, where } = source;
  const fileColumn = metadata?.file;
  const job = (): LoadContext => ({ ...readerContextOf(source), screening: screened?.reading });
  switch (input.kind) {
    case "table": {
      const rows = tableSource(session, input.table, fileColumn);
      return { ...rows, schema: { kind: "struct", fields: selectFields(rows.schema, input.columns) } };
    }
    case "changes":
      return changesSource(session, input, fileColumn);
    case "sql":
      return fixedSource(await runQuery(session, input, screened?.openQueryInput ?? openSource, source));
    case "files": {
      const { openFiles } = await import("../sources/open-files.js");
      for (const { location } of input.files) if (isLocal(location)) session.inputPaths.add(location);
      // A value that an expression replaces or filters out might never be read.
      const mayStream = source.mayStream && where === undefined && Object.keys(derive).length === 0;
      return fixedSource(await openFiles(session, input, { types, fileColumn, mayStream, ...job() }));
    }
    case "rows": {
      const { openRows } = await import("../sources/open-rows.js");
      return fixedSource(await openRows(session, input, types, job()));
    }
    case "arrow": {
      const { openArrow } = await import("../arrow/open-arrow.js");
      return fixedSource(await openArrow(session, input, types));
    }
    default:
      return assertNever(input);
  }
}

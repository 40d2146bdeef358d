// Parquet source files. Their columns keep their own types, which are checked as they are stored in the table,
// unless a reason below or in scalars.ts has them take the declared type sooner.
import pMap from "p-map";
import { groupedBy } from "../../../../core/collections.js";
import { DeltaformError, messageOf } from "../../../../core/errors.js";
import { nameKey } from "../../../file-names.js";
import { leavesOf, PHYSICAL, type SchemaNode } from "../../read/scan/parquet-footer.js";
import type { DuckDbColumn } from "../../session.js";
import { type Column, groupBy, type Load, type Piece } from "../load.js";
import type { Part } from "../union.js";
import { corruptFile, inspectFile, type Layout } from "./inspect-file.js";
import { readValue } from "./read-value.js";
import { columnCells, type Group, hides, refuseUndecodable, rowsOf, scan } from "./scan.js";
import { readSql, type StoredColumn } from "./stored-value.js";

interface Described {
  readonly files: Group;
  readonly columns: readonly DuckDbColumn[];
}

/**
 * One part for each layout: DuckDB would cast the other files to the first one's types, and round.
 * `besideText` says that the source also has CSV or JSON files, whose columns take the declared types.
 */
export async function readParquet(
  load: Load,
  pieces: readonly Piece[],
  besideText: boolean,
): Promise<Part[]> {
  // DuckDB would refuse GeoParquet whose metadata it does not know, and write each geometry anew.
  await load.session.run("SET GLOBAL enable_geoparquet_conversion = false");
  const layouts = new Map<string, Layout>();
  const inspected = await pMap(pieces, (piece) => inspectFile(load, piece, layouts), { concurrency: 16 });
  const groups: Described[] = [];
  for (const alike of groupedBy(inspected, ({ layout }) => layout).values()) {
    const columns = await describe(load, alike);
    const scans = hides(alike, "file_index") ? alike.map((file): Group => [file]) : [alike];
    for (const files of scans) groups.push({ files, columns });
  }

  const disputed = disputedColumns(groups);
  const countedUnits: StoredColumn["countedUnits"] = new Map();
  const parts: Part[] = [];
  for (const { files, columns: stored } of groups) {
    const [{ layout, label }] = files;
    if (load.isThorough) {
      const used = stored.flatMap(({ name }, index) => (load.uses(name) ? index : []));
      await refuseUndecodable(load, files, used);
    }
    const columns = new Map<string, Column>();
    for (const [index, { name: own, type: seen }] of stored.entries()) {
      const field = load.declared(own);
      const name = field?.name ?? own;
      const reading = load.readingOf(name);
      const isNeeded = load.isThorough || besideText || disputed.has(nameKey(name));
      const converts = reading.conversion ? reading.conversion === "always" : isNeeded;
      const cells: StoredColumn["cells"] = (options) => columnCells(load, files, index, options);
      const value = await readValue({
        column: { load, layout, label, reading, converts, countedUnits, cells },
        path: [name],
        seen,
        node: layout.root.children[index],
        declared: field?.type,
        steps: [],
      });
      columns.set(nameKey(name), { name, type: value.type, sql: readSql(value, `f${index}`) });
    }
    parts.push({ from: rowsOf(load, files), columns: [...columns.values()], label });
  }
  return parts;
}

async function describe(load: Load, [first]: Group): Promise<DuckDbColumn[]> {
  const { root } = first.layout;
  refuseRepeatedNames(load, root, first.label);
  const columns = await load.session.columnsOf(`SELECT * FROM ${scan([first])}`).catch((cause: unknown) => {
    load.session.throwIfStopped();
    throw corruptFile(first.label, `is damaged or cut short: ${messageOf(cause).split("\n")[0]}`, cause);
  });
  // DuckDB renames the second of two columns of one name, and one that has none.
  return columns.map(({ name, type }, index) => ({ name: root.children[index]?.name || name, type }));
}

/** The columns whose type differs between files. Joining those could change a value, as 1 would become "1.0". */
function disputedColumns(groups: readonly Described[]): Set<string> {
  const types = groups.flatMap(({ files, columns }) =>
    columns.map(({ name, type }, index) => {
      const node = files[0].layout.root.children[index];
      const isInt96 = node && leavesOf(node).some(({ physicalType }) => physicalType === PHYSICAL.int96);
      // Signed integers of any width are joined without harm.
      const spelt = String(type).replace(/\b(TINYINT|SMALLINT|INTEGER)\b/g, "BIGINT");
      return { key: nameKey(name), type: `${spelt} ${isInt96}` };
    }),
  );
  const disputed = groupBy(types, ({ key }) => key).filter((same) =>
    same.some(({ type }) => type !== same[0]?.type),
  );
  return new Set(disputed.flat().map(({ key }) => key));
}

function refuseRepeatedNames(
  load: Load,
  { children }: SchemaNode,
  file: string,
  isTop: boolean = true,
): void {
  const used = isTop ? children.filter(({ name }) => load.uses(name)) : children;
  const repeated = groupBy(used, ({ name }) => nameKey(name)).find((group) => group.length > 1);
  if (repeated) {
    throw new DeltaformError("duplicate-column", `${file} has the column ${repeated[1]?.name} twice.`, {
      fix: "Rename one of them. Column names match without regard to case.",
      position: { file },
    });
  }
  for (const child of used) refuseRepeatedNames(load, child, file, false);
}

// Parquet source files. Their columns keep their own types, which are checked as they are stored in the table,
// unless a reason below or in scalars.ts has them take the declared type sooner.
import pMap from "p-map";
import { groupedBy } from "../../../../core/collections.js";
import { DeltaformError, messageOf } from "../../../../core/errors.js";
import { VOID } from "../../../../sql/typing/sql-type.js";
import { nameKey } from "../../../file-names.js";
import { leavesOf, PHYSICAL, type SchemaNode } from "../../read/scan/parquet-footer.js";
import type { DuckDbColumn } from "../../session.js";
import { type Column, groupBy, type Load, type Piece } from "../load.js";
import type { Part } from "../union.js";
import { hasCell } from "../values/cells.js";
import { corruptFile, inspectFile, type Layout } from "./inspect-file.js";
import { readValue } from "./read-value.js";
import { columnCells, type Group, hides, refuseUndecodable, rowsOf, scan } from "./scan.js";
import { readSql, type StoredColumn } from "./stored-value.js";

interface Described {
  readonly files: Group;
  readonly columns: readonly DuckDbColumn[];
}

/** For each group of files, the indexes of columns that hold only nulls. */
type EmptyColumns = ReadonlyMap<Group, ReadonlySet<number>>;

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

  const empty = await emptyOperands(load, groups);
  const disputed = disputedColumns(groups, empty);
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
      if (empty.get(files)?.has(index)) {
        columns.set(nameKey(name), { name, type: VOID, sql: "NULL" });
        continue;
      }
      const reading = load.readingOf(name);
      const cells: StoredColumn["cells"] = (options) => columnCells(load, files, index, options);
      const read = async (isNeeded: boolean): Promise<Column> => {
        const converts = reading.conversion ? reading.conversion === "always" : isNeeded;
        const value = await readValue({
          column: { load, layout, label, reading, converts, countedUnits, cells },
          path: [name],
          seen,
          node: layout.root.children[index],
          declared: field?.type,
          steps: [],
        });
        return { name, type: value.type, sql: readSql(value, `f${index}`) };
      };
      const mustAgree = besideText || disputed.has(nameKey(name));
      const column = await read(load.isThorough || mustAgree);
      const keepsType = load.isThorough && reading.isOperand && !mustAgree;
      columns.set(nameKey(name), keepsType ? checkedBy(column, await read(false)) : column);
    }
    parts.push({ from: rowsOf(load, files), columns: [...columns.values()], label });
  }
  return parts;
}

/** The stored values. Their conversion is computed only for its refusals, which name the file. */
function checkedBy(converted: Column, stored: Column): Column {
  if (converted.sql === stored.sql) return stored;
  return { ...stored, sql: `CASE WHEN (${converted.sql}) IS NULL THEN ${stored.sql} ELSE ${stored.sql} END` };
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

/** The type that a writer gave to a column without values must not change what expressions see of the other files. */
async function emptyOperands(load: Load, groups: readonly Described[]): Promise<EmptyColumns> {
  const disputed = disputedColumns(groups);
  const empty = new Map<Group, Set<number>>();
  for (const { files, columns } of groups) {
    for (const [index, { name }] of columns.entries()) {
      const { isOperand, conversion } = load.readingOf(name);
      if (!isOperand || conversion || !load.declared(name) || !disputed.has(nameKey(name))) continue;
      if (await hasCell(columnCells(load, files, index, []), "true")) continue;
      empty.set(files, (empty.get(files) ?? new Set<number>()).add(index));
    }
  }
  return empty;
}

/** The columns whose type differs between files. Joining those could change a value, as 1 would become "1.0". */
function disputedColumns(groups: readonly Described[], empty: EmptyColumns = new Map()): Set<string> {
  const types = groups.flatMap(({ files, columns }) =>
    columns.flatMap(({ name, type }, index) => {
      if (empty.get(files)?.has(index)) return [];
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

import { duckString } from "../../../../sql/duckdb-text.js";
import { nameKey } from "../../../file-names.js";
import { groupBy, MAX_COLUMNS, tooManyColumns } from "../load.js";
import { type Cells, cellError, firstCell } from "../values/cells.js";

/** A key of some objects, in all the spellings that they use for it. */
export interface Member {
  readonly name: string;
  /** `place` counts from 1 in the list that `memberList` makes. */
  readonly spellings: readonly { readonly key: string; readonly place: number }[];
}

/** Every key of every object, in the order of first appearance. */
export async function findMembers(objects: Cells): Promise<Member[]> {
  const rows = await objects.origin.load.session.all(
    `SELECT key, bool_or(repeats) AS repeats FROM (
       SELECT first, unnest(keys) AS key, generate_subscripts(keys, 1) AS place, list_unique(keys) < len(keys) AS repeats
       FROM (SELECT json_keys(cell) AS keys, min(row) AS first FROM (${objects.sql}) GROUP BY keys))
     GROUP BY key ORDER BY min([first, place]), key LIMIT ${MAX_COLUMNS + 1}`,
  );
  if (rows.length > MAX_COLUMNS) {
    throw tooManyColumns(objects.path.length > 0 ? `Column ${objects.path.join(".")}` : "The source");
  }
  const keys = rows.map((row, index) => ({ key: String(row.key), place: index + 1 }));
  const nameOf = (key: string): string => key.trim() || "_blank";
  const groups = groupBy(keys, ({ key }) => nameKey(nameOf(key)));
  if (groups.length < keys.length || rows.some((row) => row.repeats)) {
    const names = keys.map(({ key }) => duckString(nameKey(nameOf(key))));
    const spelt = keys.map(({ key }) => duckString(key));
    await refuseRepeatedKeys(
      objects,
      `list_transform(json_keys(cell), lambda key: [${names}][list_position([${spelt}], key)])`,
    );
  }
  return groups.map((spellings) => ({ name: nameOf(spellings[0]?.key ?? ""), spellings }));
}

/** `keys` is SQL for the list of a cell's keys. */
export async function refuseRepeatedKeys(objects: Cells, keys: string): Promise<void> {
  const repeated = await firstCell(objects, `list_unique(${keys}) < len(json_keys(cell))`);
  if (!repeated) return;
  throw cellError(objects, repeated, {
    code: "duplicate-key",
    problem: "which has the same key twice",
    fix: "Keep one of the two. Column and field names match without regard to case.",
  });
}

export function memberList(object: string, members: readonly Member[]): string {
  const spellings = members
    .flatMap((member) => member.spellings)
    .sort((left, right) => left.place - right.place);
  if (spellings.length === 0) return "[]";
  const pointers = spellings.map(({ key }) => pointer(key));
  return `json_extract(${object}, [${pointers.join(", ")}])`;
}

export function memberOf(list: string, member: Member): string {
  return `coalesce(${member.spellings.map(({ place }) => `nullif(${list}[${place}]::VARCHAR, 'null')`).join(", ")})`;
}

/** One member straight from its object, which it names only once: nullif would double the work at each level. */
export function memberIn(object: string, member: Member): string {
  const values = `json_extract(${object}, [${member.spellings.map(({ key }) => pointer(key))}])`;
  return `list_filter(${values}::VARCHAR[], lambda found: found <> 'null')[1]`;
}

function pointer(key: string): string {
  return duckString(`/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`);
}

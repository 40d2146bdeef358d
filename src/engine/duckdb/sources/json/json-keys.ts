import { duckString } from "../../../../sql/duckdb-text.js";
import { nameKey } from "../../../file-names.js";
import { groupBy, MAX_COLUMNS, tooManyColumns } from "../load.js";
import { type Cells, refuseCells } from "../values/cells.js";
import { unescapedKey } from "./long-numbers.js";

/** Keys that the job does not use count only towards this larger limit. */
const MAX_KEYS = 100 * MAX_COLUMNS;
/** Each lookup of a key searches the whole object, which is slow past this many. */
const MOST_LOOKUPS = 64;

/** A key of some objects, in all the spellings that they use for it. */
export interface Member {
  readonly name: string;
  /** Empty if the job does not use the key. `place` counts from 1 in the list that `memberList` makes. */
  readonly spellings: readonly { readonly key: string; readonly place: number }[];
}

/** Every key of every object, in the order of first appearance. */
export async function findMembers(objects: Cells): Promise<Member[]> {
  const { origin, path, sql } = objects;
  const rows = await origin.load.session.all(
    `SELECT key, bool_or(repeats) AS repeats FROM (
       SELECT first, repeats, unnest(keys) AS key, unnest(range(len(keys))) AS place
       FROM (SELECT json_keys(cell) AS keys, min(row) AS first, list_unique(keys) < len(keys) AS repeats FROM (${sql}) GROUP BY keys))
     GROUP BY key ORDER BY min([first, place]), key LIMIT ${MAX_KEYS + 1}`,
  );
  const nameOf = (key: string): string => unescapedKey(key).trim() || "_blank";
  const all = rows.map((row) => String(row.key));
  const used = all.filter((key) => origin.load.uses(...path, nameOf(key)));
  if (used.length > MAX_COLUMNS || all.length > MAX_KEYS)
    throw tooManyColumns(path.length > 0 ? `Column ${path.join(".")}` : "The source");
  const places = new Map(used.map((key, index) => [key, index + 1]));
  const members = groupBy(all, (key) => nameKey(nameOf(key))).map((keys) => ({
    name: nameOf(keys[0] ?? ""),
    spellings: keys.flatMap((key) => (places.has(key) ? { key, place: places.get(key) as number } : [])),
  }));
  if (
    members.some(({ spellings }) => spellings.length > 1) ||
    (used.length > 0 && rows.some((row) => row.repeats))
  ) {
    const names = used.map((key) => duckString(nameKey(nameOf(key))));
    const nameOfKey = `[${names}][list_position([${used.map(duckString)}], key)]`;
    await refuseRepeatedKeys(
      objects,
      `list_filter(list_transform(json_keys(cell), lambda key: ${nameOfKey}), lambda name: name IS NOT NULL)`,
    );
  }
  return all.length > MAX_COLUMNS ? members.filter(({ spellings }) => spellings.length > 0) : members;
}

/** `keys` is SQL for the list of a cell's keys. */
export async function refuseRepeatedKeys(objects: Cells, keys: string): Promise<void> {
  await refuseCells(objects, `list_unique(${keys}) < len(${keys})`, {
    code: "duplicate-key",
    problem: "which has the same key twice",
    fix: "Keep one of the two. Column and field names match without regard to case.",
  });
}

/** The JSON text of each member's value, with SQL's null for JSON's. */
export function memberList(object: string, members: readonly Member[]): string {
  const keys = members
    .flatMap((member) => member.spellings)
    .sort((left, right) => left.place - right.place)
    .map(({ key }) => key);
  if (keys.length === 0) return "[]";
  const lookedUp = `json_extract(${object}, [${keys.map(pointer).join(", ")}])`;
  const values =
    keys.length > MOST_LOOKUPS
      ? `CASE WHEN json_keys(${object}) = [${keys.map(duckString)}] THEN json_extract(${object}, '$.*') ELSE ${lookedUp} END`
      : lookedUp;
  return `list_transform(${values}, lambda member: nullif(member::VARCHAR, 'null'))`;
}

export function memberOf(list: string, { spellings }: Member): string {
  const values = spellings.map(({ place }) => `${list}[${place}]`);
  return values.length === 1 ? values.join() : `coalesce(${values.join(", ")})`;
}

/** One member straight from its object, which it names only once: nullif would double the work at each level. */
export function memberIn(object: string, member: Member): string {
  const values = `json_extract(${object}, [${member.spellings.map(({ key }) => pointer(key))}])`;
  return `list_filter(${values}::VARCHAR[], lambda found: found <> 'null')[1]`;
}

function pointer(key: string): string {
  return duckString(`/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`);
}

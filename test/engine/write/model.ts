// Random tables and operations, each with its meaning worked out on plain arrays.
import { FEED, MAPPING, TRACKING, VECTORS } from "./tables.js";

/** Values are written as `jsonLines` gives them back. */
const TYPES = {
  byte: [-128, 0, 127],
  long: [-1, 2n ** 63n - 1n],
  double: [-0.5, 1e300],
  "decimal(25,3)": ["-0.001", "1234567890123456789012.345"],
  boolean: [true, false],
  string: ["a b", "é/%", "k".repeat(40)],
  date: ["0001-01-01", "2026-01-31"],
  timestamp: ["1969-12-31T23:59:59.999999Z", "2026-01-31T10:00:00.000250Z"],
  timestamp_ntz: ["2026-01-31T10:00:00.000250"],
  "array<int>": [[], [1, null]],
  "map<string,int>": [{}, { a: 1, b: null }],
  "struct<a:int,b:array<struct<c:string>>>": [
    { a: null, b: null },
    { a: 1, b: [{ c: "x" }, null] },
  ],
};

export class Random {
  constructor(private state: number) {}

  below(limit: number) {
    this.state = (this.state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) % limit;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  times(count: number, make) {
    return Array.from({ length: count }, (_, index) => make(index));
  }
}

export const show = (row) =>
  JSON.stringify(row, (_, value) => (typeof value === "bigint" ? `${value}n` : value));

/** Every table has `id` and `n`, which conditions use, and up to three columns of any type. */
export function randomTable(random: Random, extraColumns = random.below(4)) {
  const extras = random.times(extraColumns, (index) => [`x${index}`, random.pick(Object.keys(TYPES))]);
  const flat = ["n", ...extras.filter(([, type]) => !type.includes("<")).map(([name]) => name)];
  const row = (id) => ({
    id,
    n: random.pick([null, 0, 1, 2, 3]),
    ...Object.fromEntries(extras.map(([name, type]) => [name, random.pick([null, ...TYPES[type]])])),
  });
  return {
    columns: ["id int", "n int", ...extras.map((column) => column.join(" "))].join(", "),
    partitionBy: flat.filter(() => random.below(3) === 0),
    properties: Object.assign({}, ...[FEED, VECTORS, MAPPING, TRACKING].filter(() => random.below(2))),
    rows(mayRepeat = false) {
      const ids = random.times(1 + random.below(8), () => random.pick([null, ...Array(12).keys()]));
      return (mayRepeat ? ids : [...new Set(ids)]).map(row);
    },
  };
}

/** `holds` is true only where SQL's condition is: null counts as false. */
function randomCondition(random: Random, sides: string[]) {
  const side = random.pick(sides);
  const name = (column) => (side ? `${side}.${column}` : column);
  const limit = random.below(4);
  const [sql, holds] = random.pick([
    [`${name("n")} > ${limit}`, (row) => row.n !== null && row.n > limit],
    [`${name("n")} <> ${limit}`, (row) => row.n !== null && row.n !== limit],
    [`${name("n")} IS NULL`, (row) => row.n === null],
    [`${name("id")} % 2 = 0`, (row) => row.id !== null && row.id % 2 === 0],
    [`NOT (${name("id")} >= ${limit * 3})`, (row) => row.id !== null && row.id < limit * 3],
  ]);
  return { sql, holds: (t, s) => holds(side === "s" ? s : t) };
}

function randomClauses(random: Random, sides: string[], choices) {
  const count = random.below(3);
  return random.times(count, (index) => {
    const condition = index < count - 1 || random.below(2) ? randomCondition(random, sides) : undefined;
    return { ...random.pick(choices), condition: condition?.sql, holds: condition?.holds ?? (() => true) };
  });
}

const DELETE = { action: "delete", apply: () => undefined };
const next = (n) => (n === null ? null : (n + 1) % 4);
const STEP = { action: "update", set: { n: "(t.n + 1) % 4" }, apply: (t) => ({ ...t, n: next(t.n) }) };

export function randomMerge(random: Random, table) {
  const source = table.rows(random.below(4) === 0);
  const blank = Object.fromEntries(Object.keys(source[0]).map((name) => [name, null]));
  const extra = randomCondition(random, ["t", "s"]);
  const equal = (t, s) => t.id !== null && t.id === s.id;
  const [on, matches] = random.pick([
    [{ keys: ["id"] }, (t, s) => t.id === s.id],
    [{ keys: ["id", "n"] }, (t, s) => t.id === s.id && t.n === s.n],
    [{ condition: "t.id = s.id" }, equal],
    [{ condition: `s.id = t.id AND ${extra.sql}` }, (t, s) => equal(t, s) && extra.holds(t, s)],
    [{ condition: "t.id = s.id + 1" }, (t, s) => s.id !== null && t.id === s.id + 1],
  ]);
  const whenMatched = randomClauses(
    random,
    ["t", "s"],
    [
      DELETE,
      STEP,
      { action: "update", set: "all", apply: (_, s) => s },
      { action: "update", set: { n: "s.n" }, apply: (t, s) => ({ ...t, n: s.n }) },
    ],
  );
  const whenNotMatched = randomClauses(
    random,
    ["s"],
    [
      { action: "insert", set: "all", apply: (_, s) => s },
      { action: "insert", set: { id: "s.id" }, apply: (_, s) => ({ ...blank, id: s.id }) },
    ],
  );
  const whenNotMatchedBySource = random.below(2) ? randomClauses(random, ["t"], [DELETE, STEP]) : [];
  if (whenMatched.length + whenNotMatched.length + whenNotMatchedBySource.length === 0)
    return randomMerge(random, table);
  const aliases = { sourceAlias: "s", targetAlias: "t" };
  return {
    kind: "merge",
    source,
    ...aliases,
    on,
    matches,
    whenMatched,
    whenNotMatched,
    whenNotMatchedBySource,
  };
}

/** Pairs of a row before and after; undefined when the merge must be refused. */
function mergeChanges(merge, rows) {
  const { source, matches, whenMatched, whenNotMatched, whenNotMatchedBySource } = merge;
  const insertOnly = whenMatched.length + whenNotMatchedBySource.length === 0;
  const deleteOnly =
    whenMatched.length === 1 && whenMatched[0].action === "delete" && !whenMatched[0].condition;
  const changes = [];
  const take = (clauses, t, s) => {
    const clause = clauses.find(({ holds }) => holds(t, s));
    const after = clause?.apply(t, s);
    if (clause && !(merge.skipUnchanged && show(after) === show(t))) changes.push([t, after]);
  };
  for (const t of rows) {
    const partners = source.filter((s) => matches(t, s));
    if (partners.length > 1 && !insertOnly && !deleteOnly) return undefined;
    take(partners.length > 0 ? whenMatched : whenNotMatchedBySource, t, partners[0]);
  }
  for (const s of source) if (!rows.some((t) => matches(t, s))) take(whenNotMatched, undefined, s);
  return changes;
}

/** An operation on a table that holds `rows`, and the changes it must make. */
export function randomStep(random: Random, table, rows) {
  const { sql, holds } = randomCondition(random, [""]);
  const write = (replace, source, goes) => ({
    operation: { kind: "write", source, replace },
    changes: [
      ...rows.filter(goes).map((row) => [row, undefined]),
      ...source.map((row) => [undefined, { ...row }]),
    ],
  });
  const partition = (row) => show(table.partitionBy.map((name) => row[name]));
  const source = table.rows();
  const inside = source.filter((row) => holds(row));
  const hit = rows.filter((row) => holds(row));
  switch (rows.length === 0 ? 0 : random.below(12)) {
    case 0:
    case 1:
      return write({ kind: "nothing" }, source, () => false);
    case 2:
      return write({ kind: "everything" }, source, () => true);
    case 3:
      return write({ kind: "sourcePartitions" }, source, (row) =>
        source.map(partition).includes(partition(row)),
      );
    case 4:
      if (inside.length === 0) return randomStep(random, table, rows);
      return write({ kind: "where", predicate: sql }, inside, (row) => holds(row));
    case 5:
      return { operation: { kind: "delete", where: sql }, changes: hit.map((row) => [row, undefined]) };
    case 6:
      return {
        operation: { kind: "update", where: sql, set: { n: "(n + 1) % 4" } },
        changes: hit.map((row) => [row, STEP.apply(row)]),
      };
    default: {
      const operation = { ...randomMerge(random, table), skipUnchanged: random.below(2) === 0 };
      return { operation, changes: mergeChanges(operation, rows) };
    }
  }
}

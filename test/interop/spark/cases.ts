// What every engine must do. Each case starts from a table that `seed` gives, and says what its last step counts.
import { columns, job, table } from "../../support/project.js";

const PEOPLE = columns({ id: "long", name: "string", zone: "string" });
const SEED = [
  { id: 1, name: "a", zone: "east" },
  { id: 2, name: "b", zone: "up town/ä%+" },
  { id: 3, name: "c", zone: null },
];
const HISTORY = [...PEOPLE, ...columns({ from: "date", to: "date", current: "boolean" })];
const SCD2 = { keys: ["id"], effectiveAt: "day", validFrom: "from", validTo: "to", currentFlag: "current" };

export interface Case {
  name: string;
  /** The table's keys as it is seeded, and those that change afterwards. */
  table?: object;
  later?: object;
  seed?: object[];
  job?: object;
  /** Inserted, updated and deleted; or the error's code. */
  expected: number[] | string;
  /** Spark gives these other values. */
  ignored?: string[];
}

export function documentsOf({ table: keys, later, seed = SEED, job: work }: Case) {
  const seeding = job("seed", { target: "t", source: { rows: seed }, mode: "append" });
  const before = table("t", { columns: PEOPLE, ...keys });
  return {
    before: [before, ...(seed.length > 0 ? [seeding] : [])],
    after: [
      { ...before, ...later },
      ...(seed.length > 0 ? [seeding] : []),
      ...(work ? [job("work", { target: "t", ...work })] : []),
    ],
  };
}

const rows = (...given: object[]) => ({ source: { rows: given } });
const upsert = (keys: object = {}) => ({ mode: "merge", merge: { keys: ["id"], ...keys } });
const ZONED = { partitionBy: ["zone"] };
const AWKWARD = "it's `x`.\\ {y}";

export const CASES: Case[] = [
  {
    name: "an append fills defaults, generated and identity columns, and pads char",
    table: {
      columns: [
        { name: "id", type: "long", nullable: false },
        { name: "code", type: "char(3)" },
        { name: "status", type: "string", default: "'new'" },
        { name: "twice", type: "long", generatedAlwaysAs: "id * 2" },
        { name: "serial", type: "long", identity: { generated: "always" } },
      ],
      constraints: { positive: "twice > 0" },
    },
    seed: [],
    job: { ...rows({ id: 1, code: "a" }, { id: 2 }), mode: "append" },
    expected: [2, 0, 0],
    ignored: ["serial"],
  },
  {
    name: "every type arrives whole, and an identical row is left alone",
    table: {
      columns: columns({
        ...{
          id: "long",
          flag: "boolean",
          tiny: "byte",
          real: "float",
          big: "decimal(38,10)",
          bytes: "binary",
          day: "date",
        },
        ...{
          at: "timestamp",
          clock: "timestamp_ntz",
          list: "array<int>",
          pairs: "map<string,struct<x:double>>",
          any: "variant",
        },
      }),
    },
    seed: [{ id: 1, pairs: { a: { x: 1 }, b: null }, any: { k: [1] } }],
    job: {
      ...rows(
        { id: 1, pairs: { b: null, a: { x: 1 } }, any: { k: [1] } },
        {
          ...{
            id: 9007199254740993n,
            flag: true,
            tiny: -128,
            real: 0.1,
            big: "1234567890123456789012345678.0000000001",
            bytes: "AP8=",
          },
          ...{
            day: "0001-01-01",
            at: "2026-03-29T01:30:00.000001Z",
            clock: "1582-10-10 00:00:00",
            list: [1, null],
            pairs: {},
            any: "text",
          },
        },
      ),
      ...upsert(),
    },
    expected: [1, 0, 0],
  },
  {
    name: "an upsert matches null keys, and keeps the columns that the source lacks",
    table: {
      ...ZONED,
      properties: { "delta.enableDeletionVectors": true, "delta.enableChangeDataFeed": true },
    },
    job: {
      ...rows({ zone: null, name: "z" }, { zone: "east", name: "a" }, { zone: "west", name: "w" }),
      ...upsert({ keys: ["zone"] }),
    },
    expected: [1, 1, 0],
  },
  {
    name: "names and values stay text",
    table: { columns: columns({ id: "long", [AWKWARD]: "string", select: "string" }) },
    seed: [{ id: 1, [AWKWARD]: "a" }],
    job: {
      source: {
        rows: [{ id: 1, [AWKWARD]: AWKWARD }],
        derive: { select: `concat(:text, "';", r'\\', current_date()) -- comment` },
      },
      ...upsert({ keys: ["id"], sourceAlias: "from", targetAlias: "table" }),
    },
    expected: [0, 1, 0],
  },
  {
    name: "clauses run in order, within prune",
    table: ZONED,
    seed: [
      ...SEED,
      { id: 4, name: "d", zone: "east" },
      { id: 5, name: "e", zone: "east" },
      { id: 6, name: "f", zone: "east" },
    ],
    job: {
      ...rows({ id: 1, op: "D" }, { id: 4, op: "U" }, { id: 7, op: "U" }, { id: 8, op: "D" }),
      mode: "merge",
      merge: {
        condition: "target.id = source.id",
        prune: "zone = 'east'",
        whenMatched: [{ if: "op = 'D'", delete: true }, { update: { name: "upper(target.name) || op" } }],
        whenNotMatched: [{ if: "op <> 'D'", insert: { id: "id", zone: "'east'" } }],
        whenNotMatchedBySource: [{ if: "id = 5", delete: true }, { update: { name: "'stale'" } }],
      },
    },
    expected: [1, 2, 2],
  },
  {
    name: "a sync",
    job: {
      ...rows(SEED[0], { id: 2, name: "x", zone: null }, { id: 4 }),
      mode: "sync",
      sync: { keys: ["id"] },
    },
    expected: [1, 1, 1],
  },
  {
    name: "the newest row of a sequence wins",
    job: {
      ...rows({ id: 1, name: "x", n: 1 }, { id: 1, name: "y", n: 2 }),
      ...upsert({ sequenceBy: ["n"] }),
    },
    expected: [0, 1, 0],
  },
  {
    name: "a merge of schemas",
    job: { ...rows({ id: 1, age: 7 }, { id: 4, age: 8 }), ...upsert(), mergeSchema: true },
    expected: [1, 1, 0],
  },
  { name: "an overwrite", job: { ...rows({ id: 9 }), mode: "overwrite" }, expected: [1, 0, 3] },
  {
    name: "replaceWhere",
    job: { ...rows({ id: 9 }), mode: "overwrite", replaceWhere: "id > :two" },
    expected: [1, 0, 1],
  },
  {
    name: "a dynamic overwrite",
    table: ZONED,
    job: {
      ...rows({ id: 8, zone: "" }, { id: 9, zone: "west" }),
      mode: "overwrite",
      partitionOverwrite: "dynamic",
    },
    expected: [2, 0, 1],
  },
  {
    name: "an overwrite of the schema",
    later: { columns: undefined },
    job: { ...rows({ id: "x", other: 1.5 }), mode: "overwrite", overwriteSchema: true },
    expected: [1, 0, 3],
  },
  {
    name: "an update of a struct's field, after a rename",
    table: {
      columns: [
        { name: "id", type: "long" },
        { name: "home", type: "struct<zip:string,city:string>" },
      ],
    },
    later: {
      columns: [
        { name: "key", type: "long", renamedFrom: "id" },
        { name: "home", type: "struct<zip:string,city:string,land:string>" },
      ],
      allow: ["upgrades-protocol"],
    },
    seed: [{ id: 1, home: { zip: "1", city: "a" } }, { id: 2 }, { id: 3 }],
    job: { mode: "update", update: { set: { "home.zip": "key * 7" }, where: "key < 3" } },
    expected: [0, 2, 0],
  },
  {
    name: "a delete keeps the rows whose condition is null",
    job: { mode: "delete", delete: { where: "zone <> 'east'" } },
    expected: [0, 0, 1],
  },
  {
    name: "a condition that is just a column",
    table: { columns: columns({ flag: "boolean" }) },
    seed: [{ flag: true }, { flag: false }],
    job: { mode: "delete", delete: { where: "flag" } },
    expected: [0, 0, 1],
  },
  {
    name: "a delete that matches nothing is still a run",
    job: { mode: "delete", delete: { where: "id > 9" } },
    expected: [0, 0, 0],
  },
  {
    name: "a query with a parameter",
    job: {
      source: {
        sql: "SELECT id + 10 AS id, :text AS name FROM old WHERE id >= :two;",
        inputs: { old: { table: "t" } },
      },
      mode: "append",
      incremental: false,
    },
    expected: [2, 0, 0],
  },
  {
    name: "SCD2 splices a late row into history, with a map among its columns",
    table: { columns: [...HISTORY, { name: "tags", type: "map<string,int>" }] },
    seed: [{ id: 1, name: "a", tags: { x: 1, y: 2 }, from: "2026-01-01", current: true }],
    job: {
      ...rows(
        { id: 1, name: "a", tags: { y: 2, x: 1 }, day: "2026-03-01" },
        { id: 1, name: "b", day: "2026-02-01" },
        { id: 2, name: "n", day: "2026-02-01" },
      ),
      mode: "scd2",
      scd2: { ...SCD2, input: "changes", lateRows: "splice" },
    },
    expected: [3, 1, 0],
  },
  {
    name: "an SCD2 snapshot closes absent keys",
    table: { columns: HISTORY },
    seed: SEED.map((row) => ({ ...row, from: "2026-01-01", current: true })),
    job: {
      ...rows({ ...SEED[0], day: "2026-02-01" }, { id: 2, name: "x", day: "2026-02-01" }),
      mode: "scd2",
      scd2: { ...SCD2, input: "snapshot" },
    },
    expected: [1, 2, 0],
  },
  {
    name: "SCD3",
    table: { columns: [...PEOPLE, { name: "was", type: "string" }] },
    job: {
      ...rows({ id: 1, zone: "west" }, { id: 4, zone: "new" }),
      mode: "scd3",
      scd3: { keys: ["id"], previous: { zone: "was" } },
    },
    expected: [1, 1, 0],
  },
  {
    name: "rows expire",
    table: {
      columns: columns({ id: "long", day: "date" }),
      properties: { "delta.enableDeletionVectors": true },
    },
    later: { retention: { rows: { column: "day", keep: "30 days" } } },
    seed: [
      { id: 1, day: "2020-01-01" },
      { id: 2, day: "2999-01-01" },
    ],
    expected: [0, 0, 1],
  },
  {
    name: "a rewrite retypes, renames and partitions",
    later: {
      columns: [
        { name: "id", type: "decimal(5,1)" },
        { name: "label", type: "string", renamedFrom: "name" },
        PEOPLE[2],
      ],
      ...ZONED,
      allow: ["rewrites-data", "upgrades-protocol"],
    },
    expected: [],
  },

  {
    name: "a repeated key",
    job: { ...rows({ id: 1 }, { id: 1, name: "x" }), ...upsert() },
    expected: "duplicate-key",
  },
  {
    name: "two matches for a row",
    job: { ...rows({ id: 1 }, { id: 1 }), ...upsert({ whenMatched: [{ update: { name: "'x'" } }] }) },
    expected: "multiple-matches",
  },
  {
    name: "a value that would be rounded",
    job: { mode: "update", update: { set: { id: "id / 2" } } },
    expected: "value-does-not-fit",
  },
  {
    name: "a division by zero",
    job: { mode: "delete", delete: { where: "1 / (id - 2) > 0" } },
    expected: "division-by-zero",
  },
  {
    name: "a broken constraint",
    table: { constraints: { small: "id < 5" } },
    job: { ...rows({ id: 5 }), ...upsert() },
    expected: "constraint-violated",
  },
  {
    name: "a new constraint that rows break",
    later: { constraints: { small: "id < 3" } },
    expected: "constraint-violated",
  },
  {
    name: "a null in a NOT NULL column",
    table: { columns: [{ ...PEOPLE[0], nullable: false }, ...PEOPLE.slice(1)] },
    job: { ...rows({ name: "x" }), mode: "append" },
    expected: "not-null-violated",
  },
  {
    name: "a row outside replaceWhere",
    job: { ...rows({ id: 1 }), mode: "overwrite", replaceWhere: "id > 2" },
    expected: "outside-replace-where",
  },
  {
    name: "a guard",
    job: { mode: "delete", delete: { where: "id > 1" }, guards: { maxDeleted: "50%" } },
    expected: "guard-failed",
  },
  {
    name: "an append-only table",
    table: { properties: { "delta.appendOnly": true } },
    job: { ...rows({ id: 1, name: "x" }), ...upsert() },
    expected: "append-only",
  },
];

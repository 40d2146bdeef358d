// Random pipelines, each with two rounds of input and edits.
import fc from "fast-check";
import { columns, job, table } from "../../support/project.js";

const KEYS = ["id"];
const SHAPE = { id: "long", part: "long", qty: "long", day: "date" };

const MODES = {
  append: { mode: "append" },
  overwrite: { mode: "overwrite" },
  dynamic: { mode: "overwrite", partitionOverwrite: "dynamic" },
  ignore: { mode: "ignore" },
  error: { mode: "error" },
  merge: { mode: "merge", merge: { keys: KEYS, sequenceBy: ["qty"] } },
  deleting: { mode: "merge", merge: { keys: KEYS, rowPolicy: { deleteIf: "source.qty = 0" } } },
  sync: { mode: "sync", sync: { keys: KEYS } },
  scd2: { mode: "scd2", scd2: { input: "snapshot", keys: KEYS, validFrom: "since", validTo: "until" } },
  scd3: { mode: "scd3", scd3: { keys: KEYS, previous: { qty: "before" } } },
  update: { mode: "update", update: { set: { qty: "qty + 1" }, where: "id % 2 = 0" } },
  delete: { mode: "delete", delete: { where: "qty < 3" } },
};
const EXTRA_COLUMNS = { scd2: { since: "timestamp", until: "timestamp" }, scd3: { before: "long" } };

const PROPERTIES = [
  {},
  { "delta.enableDeletionVectors": true },
  { "delta.enableRowTracking": true, "delta.enableInCommitTimestamps": true },
  { "delta.columnMapping.mode": "name", "delta.checkpointInterval": 2 },
];

const MAINTENANCE = [
  {},
  { optimize: {} },
  { retention: { rows: { column: "day", keep: "30 days" } } },
  { retention: { timeTravel: "0 days", vacuum: true }, optimize: {} },
];

const ALTERS = ["none", "none", "addColumn", "constraint", "repartition"];

const tableShape = fc.record({
  properties: fc.constantFrom(...PROPERTIES),
  maintenance: fc.constantFrom(...MAINTENANCE),
  isPartitioned: fc.boolean(),
  alter: fc.constantFrom(...ALTERS),
});

const jobShape = fc.record({
  mode: fc.constantFrom(...Object.keys(MODES)),
  reads: fc.constantFrom("table", "table", "query", "feed", "files"),
  /** Chooses among the earlier tables. */
  from: fc.nat(5),
  sharesTarget: fc.constantFrom(false, false, false, true),
  isNew: fc.constantFrom(false, false, false, true),
  table: tableShape,
});

const rows = fc.uniqueArray(
  fc.record({ id: fc.nat(7), qty: fc.nat(9), isOld: fc.constantFrom(false, false, true) }),
  { selector: ({ id }) => id, minLength: 1, maxLength: 5 },
);

export const pipelines = fc.record({
  first: tableShape,
  jobs: fc.array(jobShape, { minLength: 1, maxLength: 5, size: "max" }),
  input: fc.tuple(rows, rows),
});

export const NOW = Date.parse("2024-06-01T00:00:00Z");

export function csvOf(input) {
  const lines = input.map(
    ({ id, qty, isOld }) => `${id},${id % 2},${qty},${isOld ? "2020-01-01" : "2024-05-30"}\n`,
  );
  return `id,part,qty,day\n${lines.join("")}`;
}

/** The manifests of one round. The second alters tables and adds jobs. */
export function manifestsOf({ first, jobs }, round: number) {
  const tables = [tableOf("t0", first, {}, round)];
  const declared = [job("j0", { target: "t0", mode: "append", source: { path: "in" } })];
  for (const [index, shape] of jobs.entries()) {
    const { mode, sharesTarget, isNew } = shape;
    const upstream = tables[shape.from % tables.length].name;
    const isOneOff = mode === "update" || mode === "delete";
    const hasOwnTable = !isOneOff && (!sharesTarget || mode in EXTRA_COLUMNS || tables.length === 1);
    if (hasOwnTable) tables.push(tableOf(`t${tables.length}`, shape.table, EXTRA_COLUMNS[mode], round));
    if (isNew && round === 0) continue;
    const target = isOneOff ? upstream : tables.at(-1).name;
    const reading = isOneOff ? {} : sourceOf(upstream === target ? "files" : shape.reads, upstream, mode);
    const dependsOn = declared.filter((other) => other.target === target).map(({ name }) => name);
    declared.push(job(`j${index + 1}`, { target, ...MODES[mode], ...reading, dependsOn }));
  }
  return [...tables, ...declared];
}

function sourceOf(reads: string, upstream: string, mode: string) {
  const lenient = { extraColumns: "ignore" };
  if (reads === "files") return { source: { path: "in" } };
  if (reads === "feed" && (mode === "append" || mode === "merge")) {
    const merge = mode === "merge" && { merge: { keys: KEYS } };
    return { source: { table: upstream, changes: true }, incremental: true, ...merge, ...lenient };
  }
  if (reads === "table") return { source: { table: upstream }, ...lenient };
  const sql =
    "SELECT id, max(part) AS part, CAST(sum(qty) AS BIGINT) AS qty, max(day) AS day FROM up GROUP BY id";
  return { source: { sql, inputs: { up: { table: upstream } } }, incremental: false };
}

function tableOf(name: string, { properties, maintenance, isPartitioned, alter }, extra, round: number) {
  const edit = round > 0 ? alter : "none";
  return table(name, {
    columns: columns({ ...SHAPE, ...extra, ...(edit === "addColumn" && { note: "string" }) }),
    properties: { ...properties, "delta.enableChangeDataFeed": true },
    partitionBy: isPartitioned === (edit === "repartition") ? [] : ["part"],
    ...(edit === "constraint" && { constraints: { small: "qty < 12" } }),
    ...maintenance,
    allow: ["rewrites-data", "upgrades-protocol", "shortens-retention"],
  });
}

// Every source row is loaded, filtered out or quarantined, once, whatever is read again and wherever an apply dies.
import fc from "fast-check";
import { expect, test } from "vitest";
import { FaultyStore } from "../../support/faulty-store.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { sweepSize } from "../../support/sweep.js";

/** Each kind of row: its `qty` and `zone`, and the code that it is quarantined with. */
const KINDS = {
  good: { qty: 1, zone: "in" },
  filtered: { qty: 1, zone: "out" },
  filteredMisfit: { qty: "x", zone: "out" },
  misfit: { qty: "x", zone: "in", code: "value-does-not-fit" },
  missing: { qty: null, zone: "in", code: "not-null-violated" },
  negative: { qty: -1, zone: "in", code: "constraint-violated" },
  large: { qty: 500, zone: "in", code: "check-failed" },
  broken: { qty: 1, zone: "in", code: "malformed" },
};

const csvLine = ({ id, kind, qty, zone }) => (kind === "broken" ? `${id},1` : `${id},${qty ?? ""},${zone}`);
const jsonLine = ({ id, kind, qty, zone }) =>
  kind === "broken" ? `{"id":${id},` : JSON.stringify({ id, qty, zone });

const FORMATS = {
  csv: { header: ["id,qty,zone"], line: csvLine, malformed: "malformed-csv" },
  jsonl: { header: [], line: jsonLine, malformed: "malformed-json" },
};

/** `grows`: new rows go into the same file, which the job reads whole. `via`: the job reads a table that holds them. */
const JOBS = {
  append: { keys: { mode: "append" } },
  upsert: { keys: { mode: "merge", merge: { keys: ["id"] } }, grows: true },
  sequenced: { keys: { mode: "merge", merge: { keys: ["id"], sequenceBy: ["zone"] }, incremental: true } },
  scd2: {
    keys: { mode: "scd2", scd2: { keys: ["id"], input: "changes" }, incremental: true },
    own: columns({ valid_from: "timestamp", valid_to: "timestamp" }),
  },
  "append from a table": { keys: { mode: "append" }, via: { table: "raw" } },
  "upsert from a query": {
    keys: { mode: "merge", merge: { keys: ["id"] } },
    via: { sql: "SELECT * FROM raw", inputs: { raw: { table: "raw" } } },
  },
};

const round = fc.record({
  kinds: fc.array(fc.constantFrom(...Object.keys(KINDS)), { minLength: 3, maxLength: 9 }),
  /** The write at which the first try dies, if it gets that far. */
  diesAt: fc.integer({ min: 1, max: 16 }),
  when: fc.constantFrom("before", "after"),
});

const history = fc.record({
  format: fc.constantFrom(...Object.keys(FORMATS)),
  rounds: fc.array(round, { minLength: 2, maxLength: 3 }),
});

function declare({ keys, own = [], via }) {
  const badRows = { quarantine: "rejects" };
  const target = table("t", {
    columns: [
      { name: "id", type: "long" },
      { name: "qty", type: "integer", nullable: false },
      ...columns({ zone: "string" }),
      ...own,
    ],
    constraints: { positive: "qty > 0" },
    checks: { small: { expect: "qty < 100" } },
  });
  const source = { ...(via ?? { path: "data" }), where: "zone = 'in'" };
  const raw = [
    table("raw", { columns: columns({ id: "long", qty: "string", zone: "string" }) }),
    job("land", { target: "raw", mode: "append", source: { path: "data" }, badRows }),
  ];
  return localProject().declare(
    table("rejects"),
    target,
    ...(via ? raw : []),
    job("load", { target: "t", source, badRows, ...keys }),
  );
}

test.each(Object.keys(JOBS))("%s", async (name) => {
  const { grows, via } = JOBS[name];
  const check = async ({ format, rounds }) => {
    const { header, line, malformed } = FORMATS[format];
    const project = declare(JOBS[name]);
    const source = [];
    for (const [number, { kinds, diesAt, when }] of rounds.entries()) {
      const file = `${grows ? 0 : number}.${format}`;
      for (const kind of kinds) {
        // All bad rows of one kind are the same text, which must not make them one row.
        const id = KINDS[kind].code ? -1 : source.length;
        source.push({ ...KINDS[kind], id, kind, file });
      }
      source.push({ ...KINDS.good, id: source.length, kind: "good", file });
      const lines = [...header, ...source.filter((row) => row.file === file).map(line)];
      project.write({ [`data/${file}`]: lines.join("\n") });

      const matches = ({ method }) => ["putIfAbsent", "put", "upload"].includes(method);
      await project.apply({
        store: new FaultyStore(project.store, { call: diesAt, when, matches, permanent: true }),
      });
      await project.settle();
    }
    if (JOBS[name].keys.mode === "merge") await project.settle({ rerun: ["load"] });

    const loaded = (await project.rows("t")).map(({ id }) => id);
    expect(loaded).toEqual(source.filter(({ kind }) => kind === "good").map(({ id }) => id));
    const expected = source.flatMap((row) => {
      if (!row.code) return [];
      const code = row.kind === "broken" ? malformed : row.code;
      const place = header.length + source.filter(({ file }) => file === row.file).indexOf(row) + 1;
      const inTable = JSON.stringify({
        id: row.id,
        qty: row.qty === null ? null : String(row.qty),
        zone: row.zone,
      });
      return via && row.kind !== "broken"
        ? `null:null ${code} ${inTable}`
        : `${row.file}:${place} ${code} ${line(row)}`;
    });
    const quarantined = (await project.rows("rejects")).map(
      (row) => `${row.file}:${row.line} ${row.code} ${row.record}`,
    );
    expect(quarantined.sort()).toEqual(expected.sort());
    const filtered = source.filter(({ zone }) => zone === "out");
    expect(loaded.length + filtered.length + quarantined.length).toBe(source.length);
  };
  await fc.assert(fc.asyncProperty(history, check), {
    seed: name.length,
    numRuns: sweepSize({ slice: 1, full: 12 }),
    endOnFailure: true,
  });
});

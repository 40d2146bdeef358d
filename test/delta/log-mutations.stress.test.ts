import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DeltaformError } from "../../src/core/errors.js";
import { temporaryFolder } from "../support/folders.js";
import { hasPublicData, publicTables } from "../support/public-data.js";
import { sweepSize } from "../support/sweep.js";
import { add, COMMITS_AND_CHECKSUMS, createTable, remove, store, tableAt, vector } from "./log-fixtures.js";

const mutation = fc.record({
  kind: fc.constantFrom("flip", "flip", "flip", "cut", "zero", "splice"),
  file: fc.nat(),
  place: fc.nat(),
  amount: fc.nat(255),
});

function mutate(original, { kind, place, amount }) {
  const bytes = Buffer.from(original);
  const at = place % bytes.length;
  if (kind === "cut") return bytes.subarray(0, at);
  if (kind === "zero") return bytes.fill(0, at, Math.min(bytes.length, at + amount + 1));
  if (kind === "splice") return Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + amount + 1)]);
  bytes[at] ^= 1 << (amount % 8);
  return bytes;
}

async function stateOf(table) {
  const snapshot = await table.open();
  const { version, protocol, metadata, transactions, domains } = snapshot;
  const files = (await snapshot.files()).map(({ dataChange, ...file }) => file);
  return { version, protocol, metadata, transactions, domains, files };
}

/** Reads the table once under each seeded mutation of one of its log files. */
async function outcomesOf(table, pattern) {
  const files = readdirSync(table.log, { recursive: true })
    .filter((name) => pattern.test(name))
    .sort();
  const states = [];
  let refusals = 0;
  for (const change of fc.sample(mutation, {
    seed: 7,
    unbiased: true,
    numRuns: sweepSize({ slice: 100, full: 5000 }),
  })) {
    const file = join(table.log, files[change.file % files.length]);
    const original = readFileSync(file);
    writeFileSync(file, mutate(original, change));
    const outcome = await stateOf(table).catch((error) => error);
    writeFileSync(file, original);
    if (outcome instanceof DeltaformError) refusals++;
    else if (outcome instanceof Error) throw outcome;
    else states.push(outcome);
  }
  return { states, refusals };
}

async function busyTable(interval) {
  const table = await createTable(
    {
      properties: { "delta.checkpointInterval": interval },
      features: ["deletionVectors"],
      domains: { mine: "{}" },
    },
    3,
  );
  await table.write([
    { txn: { appId: "job", version: 1n } },
    remove("f1"),
    add("f1", { deletionVector: vector }),
    remove("f2"),
  ]);
  return table;
}

test("with the commits still there, a damaged checkpoint or hint changes nothing", async () => {
  const table = await busyTable("4");
  const right = await stateOf(table);
  const { states, refusals } = await outcomesOf(table, /checkpoint/);
  expect(refusals).toBe(0);
  for (const state of states) expect(state).toEqual(right);
});

test("alone, our damaged checkpoint gives an error or the right table", async () => {
  const table = await busyTable("4");
  table.drop(COMMITS_AND_CHECKSUMS);
  const right = await stateOf(table);
  const { states, refusals } = await outcomesOf(table, /parquet/);
  expect(refusals).toBeGreaterThan(80);
  for (const state of states) expect(state).toEqual(right);
});

test("damaged commits give an error, or the right definition and as many files", async () => {
  const table = await busyTable("100");
  const summary = ({ version, metadata, transactions, domains, files }) => [
    version,
    metadata.schemaString,
    transactions,
    domains,
    files.length,
  ];
  const right = summary(await stateOf(table));
  const { states, refusals } = await outcomesOf(table, /\.json$/);
  expect(refusals).toBeGreaterThan(50);
  for (const state of states) expect(summary(state)).toEqual(right);
});

// Other writers' checkpoints carry no hashes, so a changed letter in a value cannot be noticed.
test.skipIf(!hasPublicData).each(["basic-with-checkpoint", "v2-parquet-sidecars-struct-stats-only"])(
  "damage to the checkpoint of %s never hangs or crashes",
  async (name) => {
    const table = tableAt(temporaryFolder());
    cpSync(join(publicTables(), name, "_delta_log"), table.log, { recursive: true });
    const right = await stateOf(table);
    const { states } = await outcomesOf(table, /^[^.].*\.parquet$/);
    expect(states.length).toBeGreaterThan(0);
    for (const state of states)
      expect([state.version, state.files.length]).toEqual([right.version, right.files.length]);
  },
);

test.skipIf(!hasPublicData)(
  "a flipped bit that would blank every file of Spark's checkpoint is noticed",
  async () => {
    const table = tableAt(temporaryFolder());
    const checkpoint = table.file(10, "checkpoint.parquet");
    const original = readFileSync(
      checkpoint.replace(table.location, join(publicTables(), "basic-with-checkpoint")),
    );
    for (let bit = 0; bit < 8; bit++) {
      const bytes = Buffer.from(original);
      bytes[1143] ^= 1 << bit;
      await store.put(checkpoint, bytes);
      expect([22, "corrupt-log"]).toContain(
        await table.paths().then(
          (paths) => paths.length,
          (error) => error.code,
        ),
      );
    }
  },
);

import { readFileSync, rmSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DeltaformError } from "../../../src/core/errors.js";
import {
  deletionVectorLocation,
  readDeletionVector,
  writeDeletionVectors,
} from "../../../src/delta/files/deletion-vectors.js";
import { encodeBitmap } from "../../../src/delta/files/roaring.js";
import { RowSet } from "../../../src/delta/files/row-set.js";
import { encodeZ85 } from "../../../src/delta/files/z85.js";
import { LocalStore } from "../../../src/storage/local-store.js";
import { temporaryFolder } from "../../support/folders.js";
import { sweepSize } from "../../support/sweep.js";

const store = new LocalStore();
const range = (length, step = 1, start = 0) => Array.from({ length }, (_, index) => start + index * step);
const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");

function inline(payload, cardinality) {
  return { storageType: "i", pathOrInlineDv: encodeZ85(payload), sizeInBytes: payload.length, cardinality };
}

/** Rows 10 to 14 and row 20, as two runs. */
const RUNS = hex("d1d33964 0100000000000000 00000000 3b300000 01 00000500 0200 0a000400 14000000");

test("a relative vector lies under its prefix, named by its UUID", () => {
  expect(
    deletionVectorLocation("s3://t", { storageType: "u", pathOrInlineDv: "ab^-aqEH.-t@S}K{vb[*k^" }),
  ).toBe("s3://t/ab/deletion_vector_d2c639aa-8816-431a-aaf6-d3fe2512ff61.bin");
});

test("several sets share a file, across the limits of containers and of 32 bits", async () => {
  const folder = temporaryFolder();
  const sets = [
    [0],
    range(4096, 3),
    range(4097, 3),
    range(70_000, 1, 65_530),
    [7, 2 ** 32 - 1, 2 ** 32, 2 ** 40],
  ];
  const { descriptors } = await writeDeletionVectors(store, folder, sets.map(RowSet.of));
  for (const [index, descriptor] of descriptors.entries()) {
    expect([...(await readDeletionVector(store, folder, descriptor))]).toEqual(sets[index]);
  }
});

test("inline vectors with runs, and in Spark's native format", async () => {
  expect([...(await readDeletionVector(store, "/t", inline(RUNS, 6)))]).toEqual([10, 11, 12, 13, 14, 20]);
  const native = hex("d0d33964 01000000 14000000 3a300000 01000000 00000100 10000000 0300 0900");
  expect([...(await readDeletionVector(store, "/t", inline(native, 2)))]).toEqual([3, 9]);
});

const mutations = fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 }), fc.boolean());
const seeded = { seed: 7, numRuns: sweepSize({ slice: 300, full: 20_000 }) };

function mutate(original: Buffer, [at, flip, cut]) {
  const bytes = Buffer.from(original);
  bytes[at % bytes.length] ^= flip;
  return cut ? original.subarray(0, at % bytes.length) : bytes;
}

test("a mutated file gives an error or the right rows", async () => {
  const folder = temporaryFolder();
  const rows = range(40, 5000);
  const { location, descriptors } = await writeDeletionVectors(store, folder, [RowSet.of(rows)]);
  const original = readFileSync(location);
  await fc.assert(
    fc.asyncProperty(mutations, async (mutation) => {
      writeFileSync(location, mutate(original, mutation));
      const outcome = await readDeletionVector(store, folder, descriptors[0]).catch((error) => error);
      if (outcome instanceof RowSet) expect([...outcome]).toEqual(rows);
      else expect(outcome.code).toBe("damaged-deletion-vector");
    }),
    seeded,
  );
  rmSync(location);
  await expect(readDeletionVector(store, folder, descriptors[0])).rejects.toMatchObject({
    code: "missing-data-file",
  });
});

test.each([
  ["runs", RUNS, 6],
  ["arrays", encodeBitmap(RowSet.of(range(20, 9000))), 20],
  ["a bitset", encodeBitmap(RowSet.of(range(5000, 2))), 5000],
])(
  "a mutated inline vector of %s, which has no checksum, gives an error or the logged count",
  async (_, payload, count) => {
    await fc.assert(
      fc.asyncProperty(mutations, async (mutation) => {
        const descriptor = inline(mutate(payload, mutation), count);
        const outcome = await readDeletionVector(store, "/t", descriptor).catch((error) => error);
        if (outcome instanceof RowSet) expect(outcome.size).toBe(count);
        else expect(outcome).toBeInstanceOf(DeltaformError);
      }),
      seeded,
    );
  },
);

test.each([
  { cardinality: 5 },
  { cardinality: 2 ** 40 },
  { sizeInBytes: -1 },
  { pathOrInlineDv: "~~~~~" },
  { storageType: "x" },
])("a descriptor with %j is refused", async (change) => {
  await expect(readDeletionVector(store, "/t", { ...inline(RUNS, 6), ...change })).rejects.toMatchObject({
    code: "damaged-deletion-vector",
  });
});

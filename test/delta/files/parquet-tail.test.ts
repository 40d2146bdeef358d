import { expect, test } from "vitest";
import { fetchParquetTail } from "../../../src/delta/files/parquet-tail.js";

function fileWith(footerBytes: number, magic = "PAR1") {
  const trailer = Buffer.from(`....${magic}`);
  trailer.writeUInt32LE(footerBytes);
  return Buffer.concat([Buffer.alloc(1000, 1), Buffer.alloc(200, 2), trailer]);
}

async function fetch(file: Buffer, guess: number, size = file.length) {
  let reads = 0;
  const read = async ({ start, end }: { start: number; end: number }) => {
    reads++;
    return file.subarray(start, end);
  };
  return { tail: await fetchParquetTail(size, read, guess), reads };
}

test.each([
  [207, 2],
  [208, 1],
  [5000, 1],
])("a footer of 208 bytes, with a guess of %i, takes %i reads", async (guess, reads) => {
  const file = fileWith(200);
  expect(await fetch(file, guess)).toMatchObject({ tail: { footer: file.subarray(1000) }, reads });
});

test.each([
  ["is too short to be a Parquet file", Buffer.from("PAR1"), undefined],
  ["is cut short or is not Parquet", fileWith(200).subarray(0, -1), undefined],
  ["is cut short or is not Parquet", fileWith(200), 1209],
  ["is encrypted", fileWith(200, "PARE"), undefined],
  ["has a footer of an impossible length", fileWith(2000), undefined],
])("one read shows that a file %s", async (tail, file, size) => {
  const fetched = await fetch(file, 100, size);
  expect(fetched.tail).toBe(tail);
  expect(fetched.reads).toBeLessThanOrEqual(1);
});

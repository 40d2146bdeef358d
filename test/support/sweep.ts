import fc from "fast-check";

export const isFullSweep = process.env.DELTAFORM_SWEEP === "full";

/** Large seeded sweeps run a slice by default, and whole with `DELTAFORM_SWEEP=full`. */
export function sweepSize(sizes: { slice: number; full: number }) {
  return isFullSweep ? sizes.full : sizes.slice;
}

/** At most `count` of the items, and the same ones each time for the same name. */
export function seededSlice<Item>(items: Item[], count: number, name: string) {
  const size = Math.min(count, items.length);
  const seed = Buffer.from(name).reduce((sum, byte) => sum + byte, 0);
  return fc.sample(fc.subarray(items, { minLength: size, maxLength: size }), { seed, numRuns: 1 })[0];
}

/** `count` of the items, or all in a full sweep. Not for a hand-written table of cases, which always runs whole. */
export function sliceOf<Item>(items: Item[], count: number, name: string) {
  return seededSlice(items, sweepSize({ slice: count, full: items.length }), name);
}

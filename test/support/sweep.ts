/** Large seeded sweeps run a slice by default, and whole with `DELTAFORM_SWEEP=full`. */
export function sweepSize(sizes: { slice: number; full: number }) {
  return process.env.DELTAFORM_SWEEP === "full" ? sizes.full : sizes.slice;
}

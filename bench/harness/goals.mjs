// A goal judges the figures of the contender "deltaform", most often against those of another.
import { formatBytes } from "./format.mjs";

export const speedAtLeast = (times, other = "delta-rs") => ({
  text: times === 1 ? `no slower than ${other}` : `${times}x the speed of ${other}`,
  isMet: (all) => all[other].seconds / all.deltaform.seconds >= times,
});

export const timeAtMost = (times, other) => ({
  text: `within ${times}x of ${other}`,
  isMet: (all) => all.deltaform.seconds / all[other].seconds <= times,
});

export const cpuAtMost = (times, other) => ({
  text: `within ${times}x the CPU time of ${other}`,
  isMet: (all) => all.deltaform.cpuSeconds / all[other].cpuSeconds <= times,
});

export const memoryAtMost = (times, other = "delta-rs") => ({
  text: `${times}x the memory of ${other}`,
  isMet: (all) => all.deltaform.peakBytes / all[other].peakBytes <= times,
});

export const peakUnder = (bytes) => ({
  text: `a peak under ${formatBytes(bytes)}`,
  isMet: (all) => all.deltaform.peakBytes < bytes,
});

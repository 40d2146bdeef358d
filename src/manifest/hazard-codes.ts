// The hazards, grouped by the approval that each needs. `core/error-codes.ts` says what they mean.

/** A manifest asks for these explicitly, as with `dropColumns`, so they need no further approval. */
export const EXPLICIT_HAZARDS = [
  "drops-column",
  "deletes-rows",
  "deletes-files",
  "breaks-streaming",
] as const;

/** Side effects: each blocks until the manifest's `allow` or `--allow` names it. */
export const SIDE_EFFECT_HAZARDS = [
  "rewrites-data",
  "upgrades-protocol",
  "shortens-retention",
  "truncates-history",
  "unsafe-co-writer",
] as const;

/** A permanent `allow` in the manifest would make `empties-table` useless, so only `--allow` can approve it. */
export const APPROVABLE_HAZARDS = [...SIDE_EFFECT_HAZARDS, "empties-table"] as const;

export type ApprovableHazardCode = (typeof APPROVABLE_HAZARDS)[number];

export type HazardCode = (typeof EXPLICIT_HAZARDS)[number] | ApprovableHazardCode;

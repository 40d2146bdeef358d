/** The manifest asks for these in so many words, so they need no second approval. */
export const SPELLED_OUT_HAZARDS = [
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

/** A standing approval would defeat `empties-table`, so only `--allow` can name it. */
export const APPROVABLE_HAZARDS = [...SIDE_EFFECT_HAZARDS, "empties-table"] as const;

export type ApprovableHazardCode = (typeof APPROVABLE_HAZARDS)[number];

export type HazardCode = (typeof SPELLED_OUT_HAZARDS)[number] | ApprovableHazardCode;

// `source.rows`: rows written in the manifest. Progress is a hash of each row that was loaded.

import { stableHash } from "../../core/hash.js";
import { plural } from "../../core/text.js";
import type { InlineRow } from "../../engine/source.js";
import type { RowsProgress } from "../../operations/runs/record.js";
import type { InputBatch, ObservedInput, Reader, SourceKind } from "./source-kind.js";

type InlineRows = ObservedInput<"rows">;

export const rowsSource: SourceKind<"rows", RowsProgress> = {
  progressKind: "rows",
  observe: async (_store, input) => input,
  // A saved plan carries its manifests, and the rows with them.
  pin: () => ({ kind: "rows" }),
  observePinned: async (_store, input) => input,
  readAll,
  readNew,
  // Editing a row changes the job's definition instead.
  hasChanged: async () => false,
  definition: ({ rows }) => ({ rows }),
  // A comment on a pull request shows no row's values.
  settings: ({ rows }) => ({ rows: `${plural(rows.length, "row")} (hash ${stableHash(rows).slice(0, 8)})` }),
  origins: (_input, job) => [{ key: `rows of ${job}`, label: "inline rows", isDeclared: false }],
  overlaps: () => false,
  locations: () => [],
};

function readAll(input: InlineRows): InputBatch {
  const progress = { kind: "rows", rows: input.rows.map(rowHash) } as const;
  return { input, summary: plural(input.rows.length, "inline row"), files: [], progress };
}

async function readNew(
  input: InlineRows,
  { before, rerun }: Reader<RowsProgress>,
): Promise<InputBatch | undefined> {
  const loaded = (!rerun && before?.rows) || [];
  const unmatched = new Map<string, number>();
  for (const hash of loaded) unmatched.set(hash, (unmatched.get(hash) ?? 0) + 1);
  const rows = input.rows.filter((row) => {
    const hash = rowHash(row);
    const copies = unmatched.get(hash) ?? 0;
    unmatched.set(hash, copies - 1);
    return copies <= 0;
  });
  if (rows.length === 0) return undefined;
  return {
    ...readAll({ kind: "rows", rows }),
    progress: { kind: "rows", rows: [...loaded, ...rows.map(rowHash)] },
  };
}

export function rowHash(row: InlineRow): string {
  return stableHash(row).slice(0, 32);
}

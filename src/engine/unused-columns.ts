import type { FileColumns } from "./uneven-files.js";
import { refuseUnevenFiles } from "./uneven-files.js";

type UnevenRules = Parameters<typeof refuseUnevenFiles>[0];

/** As `refuseUnevenFiles`, except that a file may lack a column which the job does not use. */
export function refuseUnevenUsedColumns(
  load: UnevenRules & { uses(column: string): boolean },
  files: readonly FileColumns[],
): void {
  if (load.options.unionByName || files.length < 2) return;
  // With no column required, this refuses only a file that shares none, as one without its header does.
  refuseUnevenFiles({ options: {}, declared: () => undefined }, files);
  const unused = [...new Set(files.flatMap(({ names }) => names))].filter((name) => !load.uses(name));
  // One unused name stands for them all, so that files which share only such columns still share one.
  const isUnused = new Set(unused);
  refuseUnevenFiles(
    load,
    files.map(({ label, names }) => ({
      label,
      names: [...names.filter((name) => !isUnused.has(name)), ...unused.slice(0, 1)],
    })),
  );
}

// When the files of one load have different columns, the gaps are filled with null. This refuses the loads in which
// that null would wrongly replace an existing value or a column's default.

import { groupedBy } from "../core/collections.js";
import { DeltaformError } from "../core/errors.js";
import { columnDefault } from "../delta/column-rules.js";
import type { Field } from "../delta/types.js";
import { nameKey } from "./file-names.js";
import type { FileOptions } from "./source.js";

export interface FileColumns {
  readonly label: string;
  readonly names: readonly string[];
}

export function refuseUnevenFiles(
  load: { readonly options: FileOptions; declared(name: string): Field | undefined },
  files: readonly FileColumns[],
): void {
  const { unionByName } = load.options;
  if (unionByName) return;
  const isNeeded = (name: string): boolean => {
    const field = load.declared(name);
    return unionByName === false || (field !== undefined && columnDefault(field) !== undefined);
  };
  const [first, ...others] = [...groupedBy(files, ({ names }) => JSON.stringify(names)).values()].map(
    ([file]) => file,
  );
  if (!first) return;
  for (const other of others) {
    if (onlyIn(other, first).length === other.names.length) {
      throw uneven(
        other,
        `${other.label} has none of the columns of ${first.label}`,
        "If the files have no header, set source.options.header: false.",
      );
    }
    for (const [holder, file] of [
      [first, other],
      [other, first],
    ] as const) {
      const name = onlyIn(holder, file).find(isNeeded);
      if (name === undefined) continue;
      const fix =
        "Load such files with a job of their own, which keeps the present value or gives the default.";
      throw uneven(file, `${file.label} lacks the column ${name}, which ${holder.label} has`, fix);
    }
  }
}

function onlyIn(file: FileColumns, other: FileColumns): string[] {
  const keys = new Set(other.names.map(nameKey));
  return file.names.filter((name) => !keys.has(nameKey(name)));
}

function uneven({ label }: FileColumns, problem: string, fix: string): DeltaformError {
  return new DeltaformError("uneven-files", `${problem}.`, {
    fix: `${fix} If null is what is meant, set source.options.unionByName: true.`,
    position: { file: label },
  });
}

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

// What the rest of a project needs of a table that is vacuumed: as the plan will leave things, and as they are.
import type { Snapshot } from "../../delta/table-state.js";
import type { Project, TableManifest } from "../../manifest/model.js";
import type { Holds } from "../../operations/vacuum/garbage.js";
import type { Store } from "../../storage/store.js";
import type { Step } from "../plan.js";
import { type FilesUsedByClones, filesUsedByClones, readFilesUsedByClones } from "./clone-holds.js";
import type { MaintainedTable } from "./inputs.js";
import { findReaderHolds, type Hold } from "./reader-holds.js";

export interface VacuumedTable {
  readonly project: Project;
  readonly manifest: TableManifest;
  /** The declared tables whose logs may name its files. */
  readonly possibleClones: readonly TableManifest[];
}

export function plannedHolds(maintained: MaintainedTable, table: Snapshot): Holds {
  const { context, project, manifest, earlierSteps, report } = maintained;
  const running = earlierSteps.filter((step) => !step.blocked);
  const warned = new Set<string>();
  const warn = ({ holder, version }: Hold): void => {
    if (warned.has(holder)) return;
    warned.add(holder);
    report({
      severity: "warning",
      code: "history-held",
      message: `${holder} has yet to read "${manifest.name}" beyond version ${version}, so that history is kept past its retention.`,
      fix: "Run the job, or remove it from the project.",
      ...manifest.at("retention", "vacuum"),
    });
  };
  return holdsOf(context.store, maintained, table, running, () => filesUsedByClones(context, project), warn);
}

/** As things are now: no job counts as having caught up unless it has. */
export function presentHolds(store: Store, vacuumed: VacuumedTable, table: Snapshot): Holds {
  return holdsOf(store, vacuumed, table, [], () =>
    readFilesUsedByClones(store, vacuumed.possibleClones, Date.now()),
  );
}

function holdsOf(
  store: Store,
  { project, manifest }: Pick<VacuumedTable, "project" | "manifest">,
  table: Snapshot,
  running: readonly Step[],
  usedByClones: () => Promise<FilesUsedByClones>,
  onBehind?: (hold: Hold) => void,
): Holds {
  let found: Promise<Hold[]> | undefined;
  const readers = (): Promise<Hold[]> => (found ??= findReaderHolds({ store, project, table }, running));
  return {
    async files(candidates: ReadonlySet<string>): Promise<string[]> {
      const held = [...(await usedByClones())].flatMap(([clone, files]) =>
        clone === manifest ? [] : [files],
      );
      for (const hold of await readers()) {
        const files = (await hold.files?.()) ?? [];
        if (hold.isBehind && files.some((file) => candidates.has(file))) onBehind?.(hold);
        held.push(files);
      }
      return held.flat();
    },
    async version(expiredBefore: number): Promise<number> {
      const binding = (await readers()).filter(({ version }) => version < expiredBefore);
      for (const hold of binding)
        if (hold.isBehind && onBehind && (await hold.files?.())?.length) onBehind(hold);
      return Math.min(expiredBefore, ...binding.map(({ version }) => version));
    },
  };
}

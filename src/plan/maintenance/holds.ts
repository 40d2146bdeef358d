// What the rest of a project needs of a table that is vacuumed: as the plan will leave things, and as they are.
import type { Snapshot } from "../../delta/table-state.js";
import type { Holds } from "../../operations/vacuum/garbage.js";
import type { Step } from "../plan.js";
import { type FilesUsedByClones, plannedLoans, presentLoans } from "./clone-holds.js";
import type { MaintainedTable } from "./inputs.js";
import { findReaderHolds, type Hold } from "./reader-holds.js";

type HeldTable = Pick<MaintainedTable, "context" | "project" | "manifest">;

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
  return holdsOf(maintained, table, running, () => plannedLoans(context, project), warn);
}

/** No job is taken to have caught up unless it has. */
export function presentHolds(maintained: HeldTable, table: Snapshot): Holds {
  return holdsOf(maintained, table, [], () => presentLoans(maintained.context, maintained.project));
}

function holdsOf(
  { context, project, manifest }: HeldTable,
  table: Snapshot,
  running: readonly Step[],
  loans: () => Promise<FilesUsedByClones>,
  onBehind?: (hold: Hold) => void,
): Holds {
  let found: Promise<Hold[]> | undefined;
  const readers = (): Promise<Hold[]> =>
    (found ??= findReaderHolds({ store: context.store, project, table }, running));
  return {
    async files(candidates: ReadonlySet<string>): Promise<string[]> {
      const held = [...(await loans())].flatMap(([clone, files]) => (clone === manifest ? [] : [files]));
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

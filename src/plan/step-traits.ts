// What the planner needs to know of each kind of step. A new action does not compile until it has a row here.
import type { Step } from "./plan.js";

export interface StepTraits {
  /** A table has at most one `definition` step in a plan, whichever of the three actions that takes. */
  readonly category: "definition" | "origin" | "job" | "quarantine" | "maintenance" | "undo" | "name";
  readonly createsTable: boolean;
  /** It writes to the table's log. */
  readonly commits: boolean;
  /** An engine moves its rows, so `--engine` applies to it. */
  readonly usesEngine: boolean;
  /** It may leave small files, for auto compaction to count. */
  readonly addsSmallFiles: boolean;
  /** It changes rows, definition or job progress, so a rollback has something to undo. */
  readonly changesContents: boolean;
}

type Flag = Exclude<keyof StepTraits, "category">;

function traits(category: StepTraits["category"], ...flags: readonly Flag[]): StepTraits {
  const has = (flag: Flag): boolean => flags.includes(flag);
  return {
    category,
    createsTable: has("createsTable"),
    commits: has("commits"),
    usesEngine: has("usesEngine"),
    addsSmallFiles: has("addsSmallFiles"),
    changesContents: has("changesContents"),
  };
}

const ROW_JOB = traits("job", "commits", "changesContents", "addsSmallFiles", "usesEngine");

const STEP_TRAITS: Readonly<Record<Step["action"], StepTraits>> = {
  create: traits("definition", "commits", "changesContents", "createsTable"),
  alter: traits("definition", "commits", "changesContents"),
  rewrite: traits("definition", "commits", "changesContents", "addsSmallFiles", "usesEngine"),
  clone: traits("origin", "commits", "changesContents", "addsSmallFiles", "createsTable"),
  convert: traits("origin", "commits", "changesContents", "addsSmallFiles", "createsTable"),
  append: ROW_JOB,
  overwrite: ROW_JOB,
  error: ROW_JOB,
  ignore: ROW_JOB,
  merge: ROW_JOB,
  sync: ROW_JOB,
  scd2: ROW_JOB,
  scd3: ROW_JOB,
  update: ROW_JOB,
  delete: ROW_JOB,
  restore: traits("job", "commits", "changesContents", "addsSmallFiles"),
  quarantine: traits("quarantine", "commits", "changesContents", "addsSmallFiles"),
  redefine: traits("job", "commits", "changesContents"),
  expire: traits("maintenance", "commits", "changesContents", "addsSmallFiles", "usesEngine"),
  optimize: traits("maintenance", "commits", "usesEngine"),
  vacuum: traits("maintenance", "commits"),
  generate: traits("maintenance"),
  rollback: traits("undo", "commits", "changesContents", "addsSmallFiles"),
  destroy: traits("undo", "commits", "changesContents"),
  register: traits("name"),
  unregister: traits("name"),
};

export function traitsOf({ action }: Pick<Step, "action">): StepTraits {
  return STEP_TRAITS[action];
}

/** For the action that a commit names. Undefined for one that this release does not know. */
export function traitsOfLogged(action: string | undefined = ""): StepTraits | undefined {
  return Object.hasOwn(STEP_TRAITS, action) ? STEP_TRAITS[action as Step["action"]] : undefined;
}

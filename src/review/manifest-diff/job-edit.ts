import { viewsRead } from "../../manifest/job/source-tables.js";
import type { JobManifest, Project } from "../../manifest/model.js";
import type { JobAction } from "../../operations/job-action.js";
import { hazardRaiser } from "../../plan/hazards.js";
import { unknownRowHazards } from "../../plan/jobs/guards.js";
import { definitionHash } from "../../progress/definition-hash.js";
import type { Edit } from "./report.js";
import { changedSettings, jobSettings, type Settings } from "./settings.js";

export interface DeclaredJob {
  readonly project: Project;
  readonly job: JobManifest;
}

/** Changing these alone moves no row. */
const INERT_KEYS: readonly string[] = [
  "name",
  "description",
  "sample",
  "engine",
  "dependsOn",
  "tags",
  "owner",
];

export function jobEdit(old: DeclaredJob | undefined, next: DeclaredJob): Edit {
  const { job } = next;
  const settingsOf = (one: DeclaredJob | undefined): Settings =>
    new Map(one ? [["name", one.job.name], ...jobSettings(one.project, one.job)] : []);
  const settings = changedSettings(settingsOf(old), settingsOf(next)).filter(
    ({ key }) => old || key !== "name",
  );
  const views = old ? editedViews(old.job, job) : [];
  const mayMoveRows = views.length > 0 || settings.some(({ key }) => !INERT_KEYS.includes(key));
  const hazards = mayMoveRows
    ? unknownRowHazards(widestAction(job), hazardRaiser(job.target, job.allow, []))
    : [];
  const hashOf = (one: DeclaredJob): string => definitionHash(one.job, one.project.variables);
  return {
    table: job.target,
    job: job.name,
    action: old ? "change" : "add",
    changes: [],
    settings,
    notes: [
      ...views.map((name) => `It reads the view ${name}, which is edited.`),
      ...(old && hashOf(old) !== hashOf(next) ? [effectOfEdit(job)] : []),
    ],
    hazards: hazards.map((hazard) => ({
      ...hazard,
      message: `Job "${job.name}" may delete rows; a plan counts them.`,
    })),
  };
}

function editedViews(old: JobManifest, next: JobManifest): string[] {
  const before = new Map(Object.entries(viewsRead(old.source)));
  return Object.entries(viewsRead(next.source)).flatMap(([name, sql]) =>
    (before.get(name) ?? sql) === sql ? [] : name,
  );
}

/** Under `changedFiles: replace`, an append deletes the rows of a file that has changed. */
function widestAction({ action, changedFiles }: JobManifest): JobAction {
  return action.mode === "append" && changedFiles === "replace" ? { ...action, mode: "overwrite" } : action;
}

function effectOfEdit({ incremental, source, every }: JobManifest): string {
  if (incremental) return "The edit holds for new input. What is loaded stays as it is.";
  if (every !== undefined) return "The edit holds from the job's next run.";
  return source ? "The job runs again." : "If the job has run, the edit blocks plans until --rerun.";
}

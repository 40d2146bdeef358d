// Orders jobs around clones and restores, and finds the jobs whose marks a clone inherits.
import { stableHash } from "../../core/hash.js";
import { tablesFollowed } from "../../manifest/job/source-tables.js";
import type { JobManifest, Project, TableManifest } from "../../manifest/model.js";
import { mayShareRows } from "../../progress/sources/sources.js";

/** The declared tables that this one is a clone of, nearest first, for as long as `follows` each link. */
function ancestors(
  project: Project,
  name: string,
  follows: (clone: TableManifest) => boolean = () => true,
): string[] {
  const table = project.tables.find((candidate) => candidate.name === name);
  const source = table?.from?.kind === "clone" && follows(table) ? table.from.source.name : undefined;
  return source === undefined ? [] : [source, ...ancestors(project, source, follows)];
}

/**
 * The jobs in an order that loads a table before it is cloned, and runs what a restore depends on before its
 * table is touched. Where jobs go round in a circle through a clone, their own order stands.
 */
export function orderAroundFirstSteps(
  project: Project,
  jobs: readonly JobManifest[],
  isToBeCloned: (table: TableManifest) => boolean,
): readonly JobManifest[] {
  const restores = jobs.filter(({ action, dependsOn }) => action.mode === "restore" && dependsOn.length > 0);
  if (restores.length === 0 && !project.tables.some(isToBeCloned)) return jobs;
  const predecessors = (job: JobManifest, index: number): string[] => {
    const touched = [job.target, ...tablesFollowed(job.source).flatMap(({ name }) => name ?? [])];
    const sources = touched.flatMap((name) => ancestors(project, name, isToBeCloned));
    return [
      ...job.dependsOn,
      ...jobs
        .filter(
          (other, place) => sources.includes(other.target) || (place < index && other.target === job.target),
        )
        .map(({ name }) => name),
      ...restores.filter(({ target }) => touched.includes(target)).flatMap(({ dependsOn }) => dependsOn),
    ].filter((name) => name !== job.name);
  };
  const waiting = new Map(jobs.map((job, index) => [job.name, { job, after: predecessors(job, index) }]));
  const order: JobManifest[] = [];
  while (waiting.size > 0) {
    const entries = [...waiting.values()];
    const next = entries.find(({ after }) => !after.some((name) => waiting.has(name))) ?? entries[0];
    if (!next) break;
    order.push(next.job);
    waiting.delete(next.job.name);
  }
  return order;
}

/**
 * The declared jobs whose marks are expected on `job`'s target: the table's own, and those that a clone inherits
 * from its sources. An inherited one that may read the same rows as `job` is left out, as it may have done its work.
 */
export function explainedJobs(project: Project, job: JobManifest): JobManifest[] {
  const sources = ancestors(project, job.target);
  const workOf = ({ source, action }: JobManifest): string => stableHash(source?.input ?? action);
  const overlaps = (other: JobManifest): boolean =>
    mayShareRows(job.source, other.source) || workOf(job) === workOf(other);
  return project.jobs.filter(
    (other) => other.target === job.target || (sources.includes(other.target) && !overlaps(other)),
  );
}

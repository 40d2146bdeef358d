// What `--target` and `--exclude` name: `orders`, `bronze.*`, `tag:finance`, and any of them with `+` for all downstream.
import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { sameName } from "../delta/types.js";
import { tablesFollowed, viewsRead } from "../manifest/job/source-tables.js";
import type { JobManifest, Project, TableManifest, ViewManifest } from "../manifest/model.js";

type Declared = TableManifest | ViewManifest | JobManifest;

/** The tables, views and jobs that the selectors stand for. A table brings the jobs that write it. */
export function matchSelectors(project: Project, selectors: readonly string[], flag: string): Set<Declared> {
  return new Set(
    selectors.flatMap((selector) => {
      const named = new Set(matchOne(project, selector.replace(/\+$/, ""), flag));
      const tables = new Set(project.tables.filter((table) => named.has(table)).map(({ name }) => name));
      for (const job of project.jobs) if (tables.has(job.target)) named.add(job);
      if (selector.endsWith("+")) addDownstream(project, named);
      return [...named];
    }),
  );
}

function matchOne({ tables, views, jobs }: Project, pattern: string, flag: string): Declared[] {
  const declared = [...tables, ...views, ...jobs];
  const tag = /^tag:(.*)$/s.exec(pattern)?.[1];
  const labelsOf = (one: Declared): readonly string[] => (tag === undefined ? [one.name] : (one.tags ?? []));
  const found = declared.filter((one) => labelsOf(one).some((label) => matchesGlob(tag ?? pattern, label)));
  if (found.length > 0) return found;
  const lack = tag === undefined ? "no such table or job" : "nothing with that tag";
  const labels = declared.flatMap(labelsOf).map((label) => (tag === undefined ? label : `tag:${label}`));
  const fix = pattern.startsWith("+")
    ? "Leave out the first +: a target always brings what it needs."
    : didYouMean(pattern, labels);
  throw new DeltaformError("unknown-name", `${flag} names "${pattern}", but the project has ${lack}.`, {
    fix,
  });
}

/** `*` is any text, dots included. */
function matchesGlob(glob: string, name: string): boolean {
  const [first = "", ...parts] = glob.toLowerCase().split("*");
  const last = parts.pop();
  if (last === undefined) return sameName(glob, name);
  const text = name.toLowerCase();
  let offset = first.length;
  for (const part of parts) {
    const found = text.indexOf(part, offset);
    if (found < 0) return false;
    offset = found + part.length;
  }
  return text.startsWith(first) && text.slice(offset).endsWith(last);
}

function addDownstream({ tables, jobs }: Project, reached: Set<Declared>): void {
  const byName = new Map(tables.map((table) => [table.name, table]));
  const next = new Map<Declared | string, Declared[]>();
  const link = (from: Declared | string | undefined, to: Declared | undefined): void => {
    if (from && to) next.set(from, [...(next.get(from) ?? []), to]);
  };
  for (const table of tables) if (table.from?.kind === "clone") link(table.from.source.name, table);
  for (const job of jobs) {
    for (const { name } of tablesFollowed(job.source)) link(name, job);
    for (const name of Object.keys(viewsRead(job.source))) link(name, job);
    for (const name of job.dependsOn)
      link(
        jobs.find((other) => other.name === name),
        job,
      );
    for (const name of [job.target, job.badRows?.quarantine ?? ""]) link(job, byName.get(name));
  }
  // A job may share its name with a table, so only tables and views go by name.
  for (const one of reached)
    for (const later of next.get("target" in one ? one : one.name) ?? []) reached.add(later);
}

// The order in which jobs run and tables are planned.
import { compareText } from "../core/text.js";
import type { JobDeclaration } from "./job/read-job.js";
import { tablesRead } from "./job/source-tables.js";
import type { JobManifest, TableManifest } from "./model.js";
import type { Registry } from "./registry.js";
import type { DeclaredTables } from "./table/names.js";
import { isFirst } from "./values.js";

/** Each name, and the names that come before it. */
type Graph = ReadonlyMap<string, ReadonlySet<string>>;

export function orderJobs(registry: Registry<JobDeclaration>): JobManifest[] {
  const jobs = registry.items();
  checkFormerNames(registry);
  const declared = (job: JobDeclaration): string[] =>
    job.document.get("dependsOn").list((item) => registry.resolve(item)?.name) ?? [];
  const graph = new Map(jobs.map((job) => [job.name, new Set(declared(job))]));
  const writers = new Map<string | undefined, JobDeclaration[]>();
  for (const job of jobs) {
    for (const table of [job.target, job.quarantine])
      writers.set(table, [...(writers.get(table) ?? []), job]);
  }
  for (const job of jobs) {
    const others = namesRead(job).filter((table) => table !== job.target && table !== job.quarantine);
    for (const writer of others.flatMap((table) => writers.get(table) ?? []))
      graph.get(job.name)?.add(writer.name);
  }
  // A job that reads its own target follows that table's other writers, unless they are to follow it.
  for (const job of jobs.filter(readsOwnTarget)) {
    for (const writer of writers.get(job.target) ?? []) {
      if (!readsOwnTarget(writer) && !follows(graph, writer.name, job.name))
        graph.get(job.name)?.add(writer.name);
    }
  }
  const order = sortGraph(graph, (cycle) => {
    const { document } = registry.find(cycle[0] ?? "") ?? {};
    const reference = document
      ?.get("dependsOn")
      .items()
      .find((item) => registry.find(item.text() ?? "")?.name === cycle[1]);
    (reference ?? document?.get("source"))?.error(
      "dependency-cycle",
      `Jobs wait for each other in a circle: ${cycle.join(" -> ")}.`,
      "A job waits for its dependsOn, and for the jobs that write the tables it reads. Remove one of these links.",
    );
  });
  return order.flatMap((name) => {
    const manifest = registry.find(name)?.manifest;
    return manifest ? [{ ...manifest, dependsOn: [...(graph.get(name) ?? [])].sort(compareText) }] : [];
  });
}

export function orderTables(
  tables: readonly TableManifest[],
  jobs: readonly JobManifest[],
  declared: DeclaredTables,
): TableManifest[] {
  const clonedFrom = ({ from }: TableManifest): string[] =>
    from?.kind === "clone" && from.source.name ? [from.source.name] : [];
  const graph = new Map(tables.map((table) => [table.name, new Set(clonedFrom(table))]));
  sortGraph(graph, (cycle) => {
    const clone = declared.find(cycle[0] ?? "")?.document.get("from", "clone");
    clone?.error(
      "dependency-cycle",
      `Tables are cloned from each other in a circle: ${cycle.join(" -> ")}.`,
      "Remove from in one of them.",
    );
  });
  const targets = new Map(jobs.map((job) => [job.name, job.target]));
  for (const job of jobs) {
    for (const table of [...namesRead(job), ...job.dependsOn.map((name) => targets.get(name))]) {
      if (table !== undefined && table !== job.target) graph.get(job.target)?.add(table);
    }
  }
  // Two tables may feed each other through jobs that are themselves in order, so a circle here is no mistake.
  const byName = new Map(tables.map((table) => [table.name, table]));
  return sortGraph(graph).flatMap((name) => byName.get(name) ?? []);
}

function namesRead({ source }: Pick<JobManifest, "source">): string[] {
  return tablesRead(source).flatMap(({ name }) => name ?? []);
}

function readsOwnTarget(job: JobDeclaration): boolean {
  return namesRead(job).some((table) => table === job.target);
}

function follows(graph: Graph, later: string, earlier: string): boolean {
  const reached = new Set([later]);
  for (const name of reached) for (const before of graph.get(name) ?? []) reached.add(before);
  return reached.has(earlier);
}

/** Two jobs that share one line of progress would each skip what the other has loaded. */
function checkFormerNames(registry: Registry<JobDeclaration>): void {
  const taken = new Set(registry.items().map(({ target, name }) => `${target} ${name}`.toLowerCase()));
  for (const { document, target, name } of registry.items()) {
    const value = document.get("renamedFrom");
    const former = value.text();
    if (former === undefined || registry.find(former)?.name === name || isFirst(taken, `${target} ${former}`))
      continue;
    value.error(
      "duplicate-name",
      `Another job already has the progress of ${former}.`,
      "Remove renamedFrom, or the other job.",
    );
  }
}

/** Takes the first name that waits for nothing, again and again. A circle is reported, then cut. */
function sortGraph(graph: Graph, onCycle?: (cycle: readonly string[]) => void): string[] {
  const names = [...graph.keys()].sort(compareText);
  const waiting = new Map(
    names.map((name) => [name, new Set([...(graph.get(name) ?? [])].filter((other) => graph.has(other)))]),
  );
  const order: string[] = [];
  const reported = new Set<string>();
  while (names.length > 0) {
    const index = names.findIndex((name) => waiting.get(name)?.size === 0);
    if (index < 0) {
      const cycle = findCycle(waiting, names[0] ?? "");
      if (!cycle.some((name) => reported.has(name))) onCycle?.(cycle);
      for (const name of cycle) reported.add(name);
      for (const name of cycle) for (const other of cycle) waiting.get(name)?.delete(other);
      continue;
    }
    const [next = ""] = names.splice(index, 1);
    order.push(next);
    for (const name of names) waiting.get(name)?.delete(next);
  }
  return order;
}

/** When every name waits for another, following them from any start must come round. */
function findCycle(waiting: Graph, start: string): string[] {
  const trail = new Set<string>();
  let name = start;
  while (!trail.has(name)) {
    trail.add(name);
    [name = start] = waiting.get(name) ?? [];
  }
  const path = [...trail];
  return [...path.slice(path.indexOf(name)), name];
}

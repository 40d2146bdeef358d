import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type {
  EngineName,
  Positioned,
  Project,
  SourceManifest,
  TableManifest,
  TableReference,
} from "../model.js";
import { breachOf, type Confinement } from "./confinement.js";

/** A location that a manifest names, and the path of the key that names it. */
export interface NamedLocation {
  readonly key: readonly string[];
  readonly location: string;
}

export interface ConfineOptions {
  /** The prefixes that locations may lie under, besides the project folder. */
  readonly prefixes: readonly string[];
  /** Each kind of source knows what it reaches. Those modules lie in a higher layer, so the caller passes this in. */
  sourceLocations(source: SourceManifest): NamedLocation[];
}

/** An error for each location that the manifests name outside the confinement. */
export function checkConfinement(
  { tables, jobs }: Project,
  confinement: Confinement,
  { sourceLocations }: ConfineOptions,
): Diagnostic[] {
  const check = (
    manifest: Positioned,
    parent: readonly string[],
    named: readonly NamedLocation[],
  ): Diagnostic[] =>
    named.flatMap(
      ({ key, location }) =>
        breachOf(confinement, location)?.toDiagnostic(manifest.at(...parent, ...key)) ?? [],
    );
  return [
    ...tables.flatMap((table) => check(table, [], tableLocations(table))),
    ...jobs.flatMap((job) => check(job, ["source"], job.source ? sourceLocations(job.source) : [])),
  ];
}

function tableLocations({ location, catalog, from }: TableManifest): NamedLocation[] {
  return [
    ...((catalog?.setsLocation ?? true) ? [{ key: ["location"], location }] : []),
    ...(from?.kind === "clone" ? locationsOfReference(from.source, ["from", "clone"]) : []),
  ];
}

/** None for a name: a declared table is judged where it is declared, and a catalog's when it is opened. */
export function locationsOfReference(
  { name, catalogName, location }: TableReference,
  key: readonly string[],
): NamedLocation[] {
  return name === undefined && catalogName === undefined ? [{ key, location }] : [];
}

/** Spark opens files by itself, and its SQL can name any path. */
export function confinedEngine(engine: EngineName, confinement: Confinement | undefined): EngineName {
  if (!confinement || engine === "embedded") return engine;
  throw new DeltaformError("not-confined", "--confine cannot hold Spark, which opens files by itself.", {
    fix: "Pass --engine embedded. For a query in Spark's dialect, review the branch with deltaform diff.",
  });
}

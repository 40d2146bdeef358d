import type { Diagnostic, SourcePosition } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import type { EngineName, JobManifest, Project, SourceManifest, TableReference } from "../model.js";
import { breachOf, type Confinement } from "./confinement.js";

type Use = readonly [location: string, position: SourcePosition];

/** An error for each location that the manifests name outside the confinement. */
export function checkConfinement({ tables, jobs }: Project, confinement: Confinement): Diagnostic[] {
  const uses: Use[] = [
    ...tables
      .filter(({ catalog }) => catalog?.setsLocation ?? true)
      .map((table): Use => [table.location, table.at("location")]),
    ...tables.flatMap(({ from, at }): Use[] =>
      from?.kind === "clone" && isPath(from.source) ? [[from.source.location, at("from", "clone")]] : [],
    ),
    ...jobs.flatMap((job) => sourceUses(job, job.source, ["source"])),
  ];
  return uses.flatMap(
    ([location, position]) => breachOf(confinement, location)?.toDiagnostic(position) ?? [],
  );
}

/** Spark opens files by itself, and its SQL can name any path. */
export function confinedEngine(engine: EngineName, confinement: Confinement | undefined): EngineName {
  if (!confinement || engine === "embedded") return engine;
  throw new DeltaformError("not-confined", "--confine cannot hold Spark, which opens files by itself.", {
    fix: "Pass --engine embedded. For a query in Spark's dialect, review the branch with deltaform diff.",
  });
}

/** A declared table is reported where it is declared, and a catalog's when it is opened. */
function isPath({ name, catalogName }: TableReference): boolean {
  return name === undefined && catalogName === undefined;
}

function sourceUses(job: JobManifest, source: SourceManifest | undefined, path: readonly string[]): Use[] {
  const input = source?.input;
  switch (input?.kind) {
    case "path":
      return [[input.root, job.at(...path, "path")]];
    case "table":
      return isPath(input.table) ? [[input.table.location, job.at(...path, "table")]] : [];
    case "sql":
      return Object.entries(input.inputs).flatMap(([name, inner]) =>
        sourceUses(job, inner, [...path, "inputs", name]),
      );
    default:
      return [];
  }
}

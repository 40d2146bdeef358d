import { stableHash } from "../core/hash.js";
import type { Project, TableManifest } from "../manifest/model.js";
import type { Provenance } from "../operations/provenance.js";
import type { Revision } from "./git/revision.js";
import type { Step } from "./plan.js";

/** What a step's commits record of the project that asked for them. */
export type StepProvenance = (step: Step) => Promise<Provenance>;

/** These run before the table is made to match its manifest. */
const FIRST_ACTIONS: readonly Step["action"][] = ["restore", "clone", "convert"];

/** `settlesDefinitions` says that the plan makes each of its tables match its manifest. */
export function stepProvenance(project: Project, settlesDefinitions: boolean): StepProvenance {
  const tables = new Map(project.tables.map((table) => [table.name, table]));
  let revision: Promise<Revision> | undefined;
  return async (step) => {
    revision ??= import("./git/revision.js").then(({ revisionOf }) => revisionOf(project));
    const table = settlesDefinitions && !FIRST_ACTIONS.includes(step.action) && tables.get(step.table);
    return { ...(await revision), ...(table && { manifest: manifestHash(table) }) };
  };
}

/** A hash of what a manifest says of its table's definition. */
export function manifestHash(table: TableManifest): string {
  const { description, columns, dropColumns, undeclaredColumns, partitionBy, clusterBy } = table;
  const { constraints, properties, features, dropFeatures, protocol, maxProtocol, retention } = table;
  return stableHash([
    [description, columns, dropColumns, undeclaredColumns, partitionBy, clusterBy],
    [constraints, properties, features, dropFeatures, protocol, maxProtocol, retention.timeTravel],
  ]).slice(0, 12);
}

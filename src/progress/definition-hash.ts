import { stableHash } from "../core/hash.js";
import type { JobManifest } from "../manifest/model.js";
import type { SqlParameters } from "../sql/parameters.js";
import { sourceDefinition, withoutDefaults } from "./sources/sources.js";

// Stored in run records. A new recipe needs a new number, and must go on recognising the old hashes:
// otherwise an upgrade would run every job again.
const RECIPE = 1;

/** A hash of all in a job that can change the rows it writes. Where its data lies is no part of that. */
export function definitionHash(job: JobManifest, variables: SqlParameters): string {
  const definition = {
    action: withoutDefaults(job.action),
    source: job.source && sourceDefinition(job.source),
  };
  return `${RECIPE}:${stableHash({ definition, variables: variablesIn(definition, variables) })}`;
}

/** Those of `variables` that some text in `definition` names. */
export function variablesIn(definition: unknown, variables: SqlParameters): SqlParameters {
  const names = new Set<string>();
  const visit = (value: unknown): void => {
    if (typeof value === "string")
      for (const [, name = ""] of value.matchAll(/(?<!:):(\w+)/g)) names.add(name);
    else if (typeof value === "object" && value !== null) Object.values(value).forEach(visit);
  };
  visit(definition);
  return Object.fromEntries(Object.entries(variables).filter(([name]) => names.has(name)));
}

import { stableHash } from "../core/hash.js";
import type { JobManifest, SourceManifest } from "../manifest/model.js";
import type { SqlParameters } from "../sql/parameters.js";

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

function sourceDefinition({ input, types, where, derive, metadata }: SourceManifest): unknown {
  const steps = { types, where, derive, metadata };
  switch (input.kind) {
    case "path":
      return withoutDefaults({ ...steps, format: input.format, options: input.options });
    case "table": {
      const { version, timestamp } = input.table;
      return withoutDefaults({ ...steps, version, timestamp, changes: input.changes });
    }
    case "rows":
      return withoutDefaults({ ...steps, rows: input.rows });
    case "sql": {
      const inputs = Object.entries(input.inputs).map(([name, source]) => [name, sourceDefinition(source)]);
      return withoutDefaults({ ...steps, sql: input.sql, inputs: Object.fromEntries(inputs) });
    }
  }
}

/** Drops what is off or empty, so that a key added in a later release leaves old hashes as they are. */
function withoutDefaults(settings: object): object {
  const isDefault = (value: unknown): boolean =>
    typeof value === "object"
      ? Object.keys(value ?? {}).length === 0
      : value === undefined || value === false;
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => !isDefault(value)));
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

// A job's keys as their author wrote them. Variables may be secret, so this is the form that is recorded and shown.
import type { JobManifest, SourceManifest, Written } from "../model.js";
import type { Value } from "../yaml/value.js";
import { viewsRead } from "./source-tables.js";

export function writtenJob(document: Value, source: SourceManifest | undefined): JobManifest["written"] {
  const views = viewsRead(source);
  return {
    ...document.record((entry) => (entry.key === "source" ? writtenSource(entry) : written(entry))),
    ...(Object.keys(views).length > 0 && { views }),
  };
}

/** Inline rows are data, and may be many. */
function writtenSource(source: Value): Written | undefined {
  return source.record((entry) => {
    if (entry.key === "rows") return undefined;
    return entry.key === "inputs" ? entry.record(writtenSource) : written(entry);
  });
}

function written(value: Value): Written | undefined {
  const { scalar } = value;
  if (!scalar) return value.list(written) ?? value.record(written);
  return scalar.unresolved ?? (scalar.parsed === null ? "null" : scalar.text);
}

import { tablesFollowed } from "../../manifest/job/source-tables.js";
import type { Selected } from "../selection.js";

/**
 * The tables whose new rows a later step is likely to read, so that their jobs had better write their files while
 * they are counted. This only saves time: a step that proves to be needed after all is run again.
 */
export function tablesReadLater({ jobs, tables, maintained }: Selected): Set<string> {
  const names = [
    ...jobs.flatMap(({ source, target }) =>
      tablesFollowed(source).flatMap(({ name }) => (name === target ? [] : name)),
    ),
    ...tables.map(({ name, checks = {} }) => (Object.values(checks).some(Boolean) ? name : undefined)),
    ...maintained.map(({ name, retention, optimize, symlinkManifest }) =>
      retention.rows || optimize || symlinkManifest ? name : undefined,
    ),
  ];
  return new Set(names.filter((name) => name !== undefined));
}

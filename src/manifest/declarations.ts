// From the documents as they are written to one whole document for each table, view and job.
import type { Documents } from "./documents.js";
import { type ForEach, usesEach } from "./for-each.js";
import type { SqlFiles } from "./query/sql-files.js";
import { checkPartly, checkSchema, isJobTemplate, type Kind } from "./schema/check-schema.js";
import { type Extended, Templates } from "./templates.js";
import type { Variables } from "./variables.js";
import type { Value } from "./yaml/value.js";

/** A document with its variables and `${each}` replaced, its templates merged in, and its SQL files read. */
export interface Declaration extends Extended {
  /** Its item of `forEach`. */
  readonly item?: string;
}

export interface Declarations {
  readonly tables: readonly Declaration[];
  readonly views: readonly Declaration[];
  readonly jobs: readonly Declaration[];
  /** The table templates that nothing extends, and that mean something by themselves. */
  readonly unusedTemplates: readonly Value[];
}

export function readDeclarations(
  { byKind, unreadableText }: Documents,
  variables: Variables,
  forEach: ForEach,
  sqlFiles: SqlFiles,
): Declarations {
  const isPart = (document: Value): boolean =>
    byKind.Template.includes(document) || ["extends", "forEach"].some((key) => document.get(key).isWritten);
  for (const kind of ["Template", "Table", "View", "Job"] as const) {
    for (const document of byKind[kind]) {
      variables.substitute(document);
      (isPart(document) ? checkPartly : checkSchema)(document, kind);
    }
  }
  const templates = new Templates(byKind.Template, unreadableText);
  const declare = (kind: Kind): Declaration[] =>
    byKind[kind].flatMap((written) => {
      const { document: merged, isComplete } = templates.extend(written);
      return forEach.copies(merged).map(({ document, item, fill }) => {
        // What a missing template would have brought is not reported as missing too.
        if (isPart(written)) (isComplete ? checkSchema : checkPartly)(document, kind);
        sqlFiles.inline(document, (sql) => {
          variables.substitute(sql);
          return fill(sql);
        });
        return { document, isComplete, item };
      });
    });
  return {
    tables: declare("Table"),
    views: declare("View"),
    jobs: declare("Job"),
    unusedTemplates: templates.unused().filter(canBeCheckedAlone),
  };
}

function canBeCheckedAlone(template: Value): boolean {
  const isWhole = (value: Value): boolean =>
    value.key !== "sqlFile" && !usesEach(value) && [...value.items(), ...value.entries()].every(isWhole);
  return isWhole(template) && !isJobTemplate(template);
}

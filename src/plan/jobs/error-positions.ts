// Points an error of a job at the key of its manifest that caused it.
import { DeltaformError } from "../../core/errors.js";
import { withItems } from "../../manifest/for-each.js";
import type { JobManifest, SourceManifest } from "../../manifest/model.js";
import type { JobAction } from "../../operations/job-action.js";
import { ExpressionError } from "../../sql/expression-error.js";

type KeyPath = readonly (string | number)[];

type Written = readonly [text: string | undefined, path: KeyPath];

/** An error that has a place keeps it. Under `forEach` many jobs share a place, so the message names the item. */
export async function atManifestKey<T>(job: JobManifest, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof DeltaformError)) throw error;
    const path =
      (error instanceof ExpressionError && keyOfText(job, error.text)) || keyOfCode(job, error.code);
    const position = error.position ?? (path && job.at(...path));
    const { forEachItem: item } = job;
    const message = position && item !== undefined ? withItems(error.message, [item]) : error.message;
    if (position === error.position && message === error.message) throw error;
    throw new DeltaformError(error.code, message, { fix: error.fix, position, cause: error });
  }
}

function keyOfCode({ source, action: { mode } }: JobManifest, code: string): KeyPath | undefined {
  const input = source ? ["source", source.input.kind] : undefined;
  switch (code) {
    case "missing-source":
    case "changed-file":
    case "duplicate-file":
    case "too-many-files":
    case "source-replaced":
    case "source-history-expired":
    case "source-rows-changed":
    case "cannot-stream":
    case "invalid-query":
    case "query-not-allowed":
    case "query-failed":
    case "unknown-input":
    case "extra-columns":
    case "missing-columns":
      return input;
    case "duplicate-key":
    case "multiple-matches":
    case "unordered-rows":
    case "broken-history":
    case "unknown-column":
    case "type-mismatch":
      return [mode];
    case "late-rows":
      return ["scd2", "lateRows"];
    case "outside-prune":
      return ["merge", "prune"];
    case "outside-replace-where":
      return ["replaceWhere"];
    case "shared-file-name":
      return ["changedFiles"];
    case "table-not-empty":
      return ["mode"];
    default:
      return undefined;
  }
}

/** Lowering may have wrapped the expression in more SQL, so the longest one that the text holds is taken. */
function keyOfText({ source, action }: JobManifest, text: string): KeyPath | undefined {
  const all = [...(source ? writtenInSource(source, ["source"]) : []), ...writtenInAction(action)];
  const held = all.filter(([written]) => written !== undefined && text.includes(written));
  return held.sort(([left = ""], [right = ""]) => right.length - left.length)[0]?.[1];
}

function writtenInSource({ input, derive, where }: SourceManifest, path: KeyPath): Written[] {
  const inputs = Object.entries(input.kind === "sql" ? input.inputs : {});
  return [
    ...inputs.flatMap(([name, inner]) => writtenInSource(inner, [...path, "inputs", name])),
    ...writtenIn(derive, [...path, "derive"]),
    [where, [...path, "where"]],
  ];
}

function writtenInAction(action: JobAction): Written[] {
  switch (action.mode) {
    case "merge": {
      const clauses = (["whenMatched", "whenNotMatched", "whenNotMatchedBySource"] as const).flatMap((key) =>
        action[key].flatMap((clause, index): Written[] => [
          [clause.condition, ["merge", key, index, "if"]],
          ...("set" in clause && clause.set !== "all"
            ? writtenIn(clause.set, ["merge", key, index, clause.action])
            : []),
        ]),
      );
      const condition = "condition" in action.on ? action.on.condition : undefined;
      return [
        ...writtenIn({ condition, prune: action.prune }, ["merge"]),
        ...writtenIn(action.rowPolicy, ["merge", "rowPolicy"]),
        ...clauses,
      ];
    }
    case "scd2":
      return writtenIn({ effectiveAt: action.effectiveAt, deleteIf: action.deleteIf }, ["scd2"]);
    case "scd3":
      return writtenIn({ effectiveAt: action.effectiveAt }, ["scd3"]);
    case "update":
      return [[action.where, ["update", "where"]], ...writtenIn(action.set, ["update", "set"])];
    case "delete":
      return [[action.where, ["delete", "where"]]];
    case "overwrite":
      return [[action.replaceWhere, ["replaceWhere"]]];
    default:
      return [];
  }
}

function writtenIn(
  texts: Readonly<Record<string, string | undefined>> | undefined,
  path: KeyPath,
): Written[] {
  return Object.entries(texts ?? {}).map(([key, text]) => [text, [...path, key]]);
}

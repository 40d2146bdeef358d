// A query and all the views that it reads run on one engine, and on another the same text may give other rows.
import { DeltaformError } from "../../core/errors.js";
import { allInputs } from "../job/source.js";
import type { QueryManifest, SourceManifest } from "../model.js";
import type { Value } from "../yaml/value.js";

type Source = Pick<SourceManifest, "input">;
type Dialect = QueryManifest["dialect"];

/** `dialect` is the one that the source runs in. By default, that is the first that it names. */
export function assertDialectOfViews(source: Source | undefined, dialect?: Dialect): void {
  const pinned = allInputs(source).flatMap((input) => (input.kind === "sql" && input.dialect ? input : []));
  const used = dialect ?? pinned[0]?.dialect;
  const other = pinned.find((query) => query.view !== undefined && query.dialect !== used);
  if (!other) return;
  throw new DeltaformError(
    "conflicting-keys",
    `The view ${other.view} has the dialect ${other.dialect}, but this query runs as ${used}.`,
    { fix: "Load the view into a table and read that, or remove its dialect if its SQL suits both engines." },
  );
}

export function checkDialectOfViews(blamed: Value, source: Source | undefined, dialect?: Dialect): void {
  blamed.attempt(() => assertDialectOfViews(source, dialect), "");
}

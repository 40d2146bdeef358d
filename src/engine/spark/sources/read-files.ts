// Has Spark read exactly the files that a plan has pinned, and tells their rows apart.
import { raise } from "../../../sql/spark/values.js";
import { sparkString } from "../../../sql/spark-text.js";
import { isLocal } from "../../../storage/location.js";
import type { SourceFile } from "../../source.js";
import type { DataSource } from "../connect/messages.js";
import { cannotSee } from "../errors.js";
import type { StepSession } from "../step-session.js";

/** The column that holds a file's `constants`, as a list of text. */
export const FILE_CONSTANTS = "__deltaform_constants";

type Format = Pick<DataSource, "format" | "schema"> & Partial<Pick<DataSource, "options">>;

export interface FileToRead {
  readonly location: string;
  readonly constants: readonly (string | null)[];
}

/** `key=value` folders are not Spark's to make columns of. */
const AS_LISTED = { recursiveFileLookup: "true" };
const GLOB_CHARACTERS = /[\\*?[\]{}]/g;
const OWN_PATH = "__deltaform_path";
const SCHEME = "^[a-z0-9]+:(//[^/]*)?";
const WITH_PATH = `*, regexp_replace(url_decode(replace(input_file_name(), '+', '%2B')), '${SCHEME}', '') AS ${OWN_PATH}`;
/** File systems keep times to a second or two. */
const CLOCK_GRAIN_MS = 2000;

/** A SELECT of the files' columns, and of `FILE_CONSTANTS` if they have any. */
export async function readFiles(
  step: StepSession,
  files: readonly FileToRead[],
  format: Format,
): Promise<string> {
  const view = await viewOf(step, files, format);
  if (files.every(({ constants }) => constants.length === 0)) return `SELECT * FROM ${view}`;
  const known = listed(files.map(({ location, constants }) => [pathOf(step, location), ...constants]));
  const unknown = raise("spark-cannot-see", [
    "Spark read ",
    { sql: OWN_PATH },
    ", which is none of the files that it was given.",
  ]);
  return `SELECT /*+ BROADCAST(known) */ own.* EXCEPT (${OWN_PATH}), coalesce(slice(known.entry, 2, size(known.entry)), ${unknown}) AS ${FILE_CONSTANTS}
    FROM (SELECT ${WITH_PATH} FROM ${view}) AS own LEFT JOIN (${known}) AS known ON own.${OWN_PATH} = known.entry[0]`;
}

/** A SELECT of the rows of a view that lie in these files. */
export function keepFiles(step: StepSession, view: string, locations: readonly string[]): string {
  const known = listed(locations.map((location) => [pathOf(step, location)]));
  return `SELECT own.* FROM (SELECT ${WITH_PATH} FROM ${view}) AS own LEFT SEMI JOIN (${known}) AS known ON own.${OWN_PATH} = known.entry[0]`;
}

/** A local path may be another file, or none, on Spark's machines. Spark also passes over names that start with _ or a dot. */
export async function assertSeesFiles(step: StepSession, files: readonly SourceFile[]): Promise<void> {
  const view = await viewOf(step, files, { format: "binaryFile" });
  const rows = await step.query(`SELECT path, length, unix_millis(modificationTime) AS time FROM ${view}`);
  // Unlike input_file_name(), this path is not percent-encoded.
  const seen = new Map(rows.map((row) => [String(row.path).replace(new RegExp(SCHEME), ""), row]));
  for (const { location, size } of files) {
    const { length, time } = seen.get(pathOf(step, location)) ?? {};
    const own = isLocal(location) ? await step.options.store.stat(location) : undefined;
    if (Number(length) !== size || (own && Math.abs(own.modifiedAt - Number(time)) > CLOCK_GRAIN_MS))
      throw cannotSee(`the file ${location}`);
  }
}

function viewOf(step: StepSession, files: readonly { location: string }[], format: Format): Promise<string> {
  const paths = files.map(({ location }) => step.path(location).replace(GLOB_CHARACTERS, "\\$&"));
  return step.view({ read: { source: { ...format, paths, options: { ...format.options, ...AS_LISTED } } } });
}

function pathOf(step: StepSession, location: string): string {
  return step.path(location).replace(new RegExp(SCHEME), "");
}

/** One literal, however many files there are. */
function listed(entries: readonly (readonly (string | null)[])[]): string {
  return `SELECT explode(from_json(${sparkString(JSON.stringify(entries))}, 'array<array<string>>')) AS entry`;
}

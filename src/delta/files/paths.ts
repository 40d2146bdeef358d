// Converts between the URI-encoded paths in the log and the plain locations that a `Store` takes.
import { posix } from "node:path";
import { canonicalUrl } from "../../storage/cloud-location.js";
import { isLocal, joinLocation, pathBelow } from "../../storage/location.js";

const URI = /^([a-z][a-z0-9+.-]*):(?:\/\/([^/]*))?(\/.*)$/is;
const UNTIDY_SEGMENT = /(^|\/)\.\.?(\/|$)|\/\//;

/** The location of an action's file. The path is decoded once, and a relative one is joined to the table's location. */
export function fileLocation(tableLocation: string, loggedPath: string): string {
  const [, scheme, authority, path] = URI.exec(loggedPath) ?? [];
  if (scheme !== undefined && path !== undefined) {
    const plain = tidy(decodePath(path));
    if (scheme.toLowerCase() === "file") return plain.replace(/^\/(?=[a-z]:\/)/i, "");
    // Uses the table's own form of the URL, so that a file has one location whichever scheme its writer used.
    const url = canonicalUrl(`${scheme}://${authority ?? ""}${plain}`);
    const below = pathBelow(tableLocation, url);
    return below === undefined ? url : joinLocation(tableLocation, below);
  }
  const plain = decodePath(loggedPath);
  const root = isLocal(tableLocation) ? "" : tableLocation.split("/", 3).join("/");
  if (plain.startsWith("/")) return root + tidy(plain);
  if (!UNTIDY_SEGMENT.test(plain)) return joinLocation(tableLocation, plain);
  return root + tidy(joinLocation(tableLocation.slice(root.length), plain));
}

function tidy(path: string): string {
  return UNTIDY_SEGMENT.test(path) ? posix.normalize(path) : path;
}

/** A `%` that starts no valid escape stays as it is: some writers never encoded their paths. */
function decodePath(path: string): string {
  if (!path.includes("%")) return path;
  return path.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) =>
    Buffer.from(escapes.replaceAll("%", ""), "hex").toString("utf8"),
  );
}

/** A path below the table, as the log holds it. */
export function encodePath(relativePath: string): string {
  return encodeURIComponent(relativePath).replaceAll("%2F", "/").replaceAll("%3D", "=");
}

/**
 * A location as an absolute URI, for an action that names a file outside its own table. It is spelt just as
 * Hadoop would spell it, because Spark finds the file of a new deletion vector by comparing such texts.
 */
export function encodeLocation(location: string): string {
  const root = isLocal(location) ? "" : location.split("/", 3).join("/");
  const path = location.slice(root.length).replace(/[ "#%<>?[\\\]^`{|}\p{Cc}\p{Z}]/gu, encodeURIComponent);
  return root ? root + path : `file:${path.startsWith("/") ? "" : "/"}${path}`;
}

export const NULL_PARTITION: string = "__HIVE_DEFAULT_PARTITION__";

/** File systems allow 255 bytes in a name. Readers take partition values from the log, so a long name can be truncated. */
const MAX_FOLDER_NAME_BYTES = 240;

/** The folder, below the table, for a partition's files: `day=2026-01-31/zone=a%3Ab`. Empty for no columns. */
export function partitionFolder(
  columns: readonly string[],
  values: Readonly<Record<string, string | null | undefined>>,
): string {
  return columns
    .map((column) => shorten(`${escapeName(column)}=${escapeName(values[column] || NULL_PARTITION)}`))
    .map((name) => name.replace(/\.$/, "%2E")) // Azure cannot keep a name that ends in a dot.
    .join("/");
}

function escapeName(text: string): string {
  return text.replace(
    /[^ -~\u0080-\uffff]|["#%'*/:=?\\{[\]^]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}

function shorten(name: string): string {
  if (Buffer.byteLength(name) <= MAX_FOLDER_NAME_BYTES) return name;
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(MAX_FOLDER_NAME_BYTES));
  return name.slice(0, read).replace(/%.?$/, "");
}

/** A name for the temporary table, inside a table's folder, to which Spark writes files that deltaform then commits. */
export function newRewriteFolder(): string {
  return `rewrite-${crypto.randomUUID()}`;
}

/**
 * Whether a path inside a table's folder is in a `newRewriteFolder`. Its files belong to the outer table, even if
 * it has a log.
 */
export function isInRewriteFolder(path: string): boolean {
  return /^rewrite-[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\//.test(path);
}

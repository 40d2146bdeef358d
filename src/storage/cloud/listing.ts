import type { ListOptions } from "../store.js";
import type { Bucket, ObjectInfo, PageQuery } from "./bucket.js";
import type { Requests } from "./requests.js";

const LAST_CHARACTER = "\u{10FFFF}";
/** How consoles and Hadoop mark a folder. */
const FOLDER_MARKER = /(?:\/|_\$folder\$)$/;
const DOT_SEGMENT = /(?:^|\/)\.\.?(?:\/|$)/;

/**
 * The files under `prefix`, a page at a time. A recursive listing is one flat scan, since a request per
 * folder would be ruinous with many partitions; it jumps when a page ends inside a skipped folder.
 */
export async function* listObjects(
  bucket: Bucket,
  requests: Requests,
  prefix: string,
  { recursive = false, startAfter = "", skipFolder, onSkipped }: ListOptions,
): AsyncIterable<ObjectInfo[]> {
  const skippedFolderOf = skippedFolderFinder(prefix, skipFolder);
  const isWanted = ({ key, size }: ObjectInfo): boolean => {
    const path = key.slice(prefix.length);
    if ((startAfter !== "" && path <= startAfter) || skippedFolderOf(key) !== undefined) return false;
    if (path === "" || FOLDER_MARKER.test(key)) {
      if (size > 0 && key.endsWith("/")) onSkipped?.({ reason: "trailing-slash", path, label: path });
      return false;
    }
    if (!DOT_SEGMENT.test(path)) return true;
    onSkipped?.({ reason: "dot-segment", path, label: path });
    return false;
  };
  // Servers sort by UTF-8 and JavaScript by UTF-16. The two agree below the surrogates.
  const start = startAfter.replace(/[\ud800-\uffff].*/s, "");
  let next: PageQuery | undefined = { prefix, recursive, ...(start && { after: prefix + start }) };

  while (next) {
    const query: PageQuery = next;
    const page = await requests.send({ verb: "list", key: prefix }, (signal) => bucket.list(query, signal));
    yield page.objects.filter(isWanted);

    const last = page.objects.at(-1)?.key ?? prefix;
    const skipped = bucket.supportsStartAfter ? skippedFolderOf(last) : undefined;
    const after = skipped === undefined ? undefined : skipped + LAST_CHARACTER;
    if (page.token === undefined) next = undefined;
    else if (after !== undefined && after !== query.after) next = { prefix, recursive, after };
    else next = { ...query, token: page.token };
  }
}

/** Gives the outermost skipped folder that holds a key, as a prefix. */
function skippedFolderFinder(
  prefix: string,
  skip: ListOptions["skipFolder"],
): (key: string) => string | undefined {
  return (key) => {
    if (!skip) return undefined;
    for (let end = key.indexOf("/", prefix.length); end !== -1; end = key.indexOf("/", end + 1)) {
      if (skip(key.slice(prefix.length, end))) return key.slice(0, end + 1);
    }
    return undefined;
  };
}

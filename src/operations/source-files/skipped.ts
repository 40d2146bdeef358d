// What a source says about the things under it that a store cannot list as files. It refuses where rows would
// surely be missed, since a `sync` or an overwrite would then delete them from the table. Otherwise it warns.

import { groupedBy } from "../../core/collections.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { DeltaformError } from "../../core/errors.js";
import { compareText, listSome, plural } from "../../core/text.js";
import type { SkippedEntry, SkipReason } from "../../storage/store.js";

interface Explanation {
  /** Completes "It has 1 …" and "It has 2 …". */
  readonly one: string;
  readonly many: string;
  readonly fix: string;
}

const EXPLANATIONS: Readonly<Record<SkipReason, Explanation>> = {
  "not-utf8": {
    one: "file whose path is not UTF-8",
    many: "files whose paths are not UTF-8",
    fix: "Rename each file or folder in UTF-8. A tool such as convmv converts them all at once.",
  },
  "broken-link": {
    one: "symbolic link that is broken or loops",
    many: "symbolic links that are broken or loop",
    fix: "Restore what each link points to, or remove the link.",
  },
  "linked-folder": {
    one: "symbolic link to a folder",
    many: "symbolic links to folders",
    fix: "Links to folders are not followed. Put the folder in place of its link, or link to each of its files.",
  },
  "special-file": {
    one: "pipe, socket or device",
    many: "pipes, sockets or devices",
    fix: "Only regular files are read. Save the data to a file, or move these out of the folder.",
  },
  "dot-segment": {
    one: 'object with "." or ".." as a part of its key',
    many: 'objects with "." or ".." as a part of their keys',
    fix: "Move each object to a key without that part.",
  },
  "trailing-slash": {
    one: "object that is not empty, though its key ends with a slash",
    many: "objects that are not empty, though their keys end with a slash",
    fix: "If it holds data, move it to a key that ends with a file name. If it only marks a folder, delete it.",
  },
};

/** Names the entries of the first reason that there is. Undefined when there are none. */
export function unreadableFilesError(
  root: string,
  entries: readonly SkippedEntry[],
): DeltaformError | undefined {
  const [first] = describe(entries);
  return (
    first &&
    new DeltaformError("unreadable-source-file", `Cannot read all of ${root}. ${first.text}`, {
      fix: first.fix,
    })
  );
}

/** One warning for each reason. */
export function skippedFilesWarnings(root: string, entries: readonly SkippedEntry[]): Diagnostic[] {
  return describe(entries).map(({ text, fix }) => ({
    severity: "warning",
    code: "skipped-source-file",
    message: `Part of ${root} is not read. ${text}`,
    fix,
  }));
}

function describe(entries: readonly SkippedEntry[]): { text: string; fix: string }[] {
  const sorted = entries.toSorted((left, right) => compareText(left.label, right.label));
  return Array.from(
    groupedBy(sorted, ({ reason }) => reason),
    ([reason, group]) => {
      const { one, many, fix } = EXPLANATIONS[reason];
      const labels = group.map(({ label }) => label || "the folder's own key");
      return { text: `It has ${plural(group.length, one, many)}: ${listSome(labels)}.`, fix };
    },
  );
}

// `extends`: merges templates into tables and jobs.
import { usesEach } from "./for-each.js";
import { BLOCK_MODES } from "./job/action.js";
import { MAX_REFERENCE_DEPTH } from "./limits.js";
import { Registry } from "./registry.js";
import { Value } from "./yaml/value.js";

/** These keys identify a document, so they are never inherited. */
const OWN_KEYS: readonly string[] = ["apiVersion", "kind", "name", "extends"];
const NAME_LISTS: readonly string[] = ["allow", "tags", "dependsOn"];
const ADDED_LISTS: readonly string[] = ["columns", "dropColumns", "features", "dropFeatures", ...NAME_LISTS];
/** By the path of a map, keys that exclude each other. A map that sets one of them inherits none of the others. */
const ALTERNATIVES: readonly (readonly [path: RegExp, keys: readonly string[]])[] = [
  [/^$/, ["partitionBy", "clusterBy"]],
  [/^source(\/inputs\/[^/]+)*$/, ["path", "table", "sql", "sqlFile", "rows"]],
  [/^merge$/, ["keys", "condition"]],
  [/^checks\/[^/]+$/, ["unique", "references", "expect", "rowCount", "sql", "sqlFile"]],
];

export interface Extended {
  readonly document: Value;
  /** False when a template could not be merged in, so that the document may lack keys or columns. */
  readonly isComplete: boolean;
}

/**
 * Merges templates into the documents that extend them. Each merged value keeps the file, line and folder that it
 * was written in.
 */
export class Templates {
  private readonly registry: Registry<Value>;
  private readonly used = new Set<Value>();
  private readonly extended = new Map<Value, Extended>();

  constructor(templates: readonly Value[], unreadableText: string) {
    this.registry = new Registry("template", unreadableText);
    for (const template of templates) this.registry.add(template.get("name"), template);
    for (const template of templates) this.extend(template);
  }

  extend(document: Value, trail: readonly Value[] = []): Extended {
    const known = this.extended.get(document);
    if (known) return known;
    const references = document.get("extends");
    const parents = references.items().map((reference) => this.follow(reference, [...trail, document]));
    const inherited = parents
      .flatMap((parent) => parent?.document ?? [])
      .reduce<Value | undefined>(
        (earlier, later) => (earlier ? mergeDocuments(later, earlier, true) : later),
        undefined,
      );
    const result = {
      document: inherited ? mergeDocuments(document, inherited, false) : document,
      isComplete: !references.isRejected && parents.every((parent) => parent?.isComplete),
    };
    this.extended.set(document, result);
    return result;
  }

  /** The templates that nothing has extended so far. */
  unused(): Value[] {
    return this.registry
      .items()
      .flatMap((template) => (this.used.has(template) ? [] : this.extend(template).document));
  }

  private follow(reference: Value, trail: readonly Value[]): Extended | undefined {
    const template = this.registry.resolve(reference);
    if (!template) return undefined;
    this.used.add(template);
    if (trail.includes(template)) {
      const path = [...trail.slice(trail.indexOf(template)), template].map((step) => step.get("name").text());
      return reference.error(
        "dependency-cycle",
        `Templates extend each other in a circle: ${path.join(" -> ")}.`,
        "Remove one of these from extends.",
      );
    }
    if (trail.length <= MAX_REFERENCE_DEPTH) return this.extend(template, trail);
    return reference.error(
      "too-deep",
      `Templates extend templates more than ${MAX_REFERENCE_DEPTH} deep.`,
      "Merge some of them.",
    );
  }
}

function mergeDocuments(winner: Value, loser: Value, loserFirst: boolean): Value {
  const entries = new Map(winner.entries().map((entry) => [entry.key, entry]));
  for (const inherited of loser.entries()) {
    const { key } = inherited;
    if (OWN_KEYS.includes(key) || isOfOtherMode(key, winner) || isExcluded(key, winner, "")) continue;
    const merged = ADDED_LISTS.includes(key)
      ? addLists(winner, inherited, loserFirst)
      : mergeMaps(winner.get(key), inherited, key);
    if (merged.isWritten) entries.set(key, merged);
  }
  return new Value({ kind: "map", entries }, winner.place);
}

/** A job that sets a mode of its own does not inherit the settings of another, such as `merge`. */
function isOfOtherMode(key: string, job: Value): boolean {
  const mode = job.get("mode");
  return BLOCK_MODES.some((block) => block === key) && !usesEach(mode) && (mode.text() ?? key) !== key;
}

function isExcluded(key: string, winner: Value, path: string): boolean {
  const [, keys = []] = ALTERNATIVES.find(([pattern]) => pattern.test(path)) ?? [];
  return keys.includes(key) && keys.some((other) => other !== key && winner.get(other).isWritten);
}

function mergeMaps(winner: Value, loser: Value, path: string): Value {
  if (!winner.isWritten) return loser;
  if (winner.content.kind !== "map" || loser.content.kind !== "map") return winner;
  const inherited = new Map(
    loser
      .entries()
      .filter(({ key }) => !isExcluded(key, winner, path))
      .map((entry) => [entry.key.toLowerCase(), entry]),
  );
  const own = winner.entries().map((entry) => {
    const other = inherited.get(entry.key.toLowerCase());
    inherited.delete(entry.key.toLowerCase());
    return other ? mergeMaps(entry, other, `${path}/${entry.key}`) : entry;
  });
  const entries = new Map([...own, ...inherited.values()].map((entry) => [entry.key, entry]));
  return new Value({ kind: "map", entries }, winner.place);
}

function addLists(winner: Value, inherited: Value, loserFirst: boolean): Value {
  const own = winner.get(inherited.key);
  if (own.isRejected) return own;
  if (inherited.isRejected) return inherited;
  const taken = new Set(namesTaken(winner, inherited.key).map((name) => name.text()?.toLowerCase()));
  taken.delete(undefined);
  const added = itemsOf(inherited).filter(
    (item) => !taken.has((item.text() ?? item.get("name").text())?.toLowerCase()),
  );
  const items = loserFirst ? [...added, ...itemsOf(own)] : [...itemsOf(own), ...added];
  return items.length === 0
    ? own
    : new Value({ kind: "list", items }, (own.isWritten ? own : inherited).place);
}

/** A list that is still a `${each}` counts as one item, which is spread when it is replaced. */
function itemsOf(list: Value): readonly Value[] {
  return list.scalar ? [list] : list.items();
}

/**
 * The names that a document mentions itself, and so does not inherit. For example, a column that it drops is not
 * added by a template.
 */
function namesTaken(document: Value, key: string): Value[] {
  const listed = (list: string): readonly Value[] => document.get(list).items();
  if (NAME_LISTS.includes(key)) return [...listed(key)];
  if (key === "features" || key === "dropFeatures") return [...listed("features"), ...listed("dropFeatures")];
  const columnNames = listed("columns").flatMap((column) => [column.get("name"), column.get("renamedFrom")]);
  return [...columnNames, ...listed("dropColumns")];
}

// `forEach`: one document stands for a copy of itself for each item of a list.
import type { Diagnostic } from "../core/diagnostics.js";
import { DeltaformError } from "../core/errors.js";
import { didYouMean } from "../core/suggest.js";
import { formatNumber, listSome } from "../core/text.js";
import { MAX_REPEATED_VALUES } from "./limits.js";
import { type Content, type Scalar, Value } from "./yaml/value.js";

/** `$${each}` is the way to write a literal `${each}`. */
const REFERENCE: RegExp = /\$(\$)?\{ *each((?:\.[^{}$.]+?)*) *\}/g;

export interface Copy {
  readonly document: Value;
  /** What messages call the item; undefined for a document without `forEach`. */
  readonly item?: string;
  /** Replaces `${each}` in a value that joins the document later, as the text of a SQL file does. */
  fill(value: Value): Value;
}

interface Item {
  readonly value: Value;
  readonly label: string;
  readonly diagnostics: Diagnostic[];
}

export function usesEach(value: Value): boolean {
  return (value.text()?.search(REFERENCE) ?? -1) >= 0;
}

export function withItems(message: string, items: readonly string[]): string {
  const note = ` (forEach: ${listSome(items)})`;
  return message.endsWith(note) ? message : message + note;
}

export class ForEach {
  private readonly items: Item[] = [];
  private copiedValues = 0;

  copies(document: Value): Copy[] {
    const list = document.get("forEach");
    if (!list.isWritten) return [{ document, fill: (value) => value }];
    const name = document.get("name");
    if (list.items().length > 1 && name.isUsable && !usesEach(name)) {
      const fix = "Use ${each} in the name, or ${each.key} if the items are maps.";
      name.error("duplicate-name", `Every item of forEach would be named ${name.text()}.`, fix);
      return [];
    }
    const entries = document.entries().filter((entry) => entry !== list);
    const body = new Value({ kind: "map", entries: byKey(entries) }, document.place);
    return list
      .items()
      .filter(({ isUsable }) => isUsable)
      .map((value) => {
        const item: Item = { value, label: labelOf(value), diagnostics: [] };
        this.items.push(item);
        const fill = (inner: Value): Value => this.copy(inner, item, true);
        return { document: fill(body), item: item.label, fill };
      });
  }

  /** The mistakes that have been found in the copies. One that several of them share is given once. */
  diagnostics(): Diagnostic[] {
    const groups = new Map<string, { diagnostic: Diagnostic; labels: Set<string> }>();
    for (const { label, diagnostics } of this.items) {
      for (const diagnostic of diagnostics) {
        const key = JSON.stringify(diagnostic);
        groups.set(key, { diagnostic, labels: (groups.get(key)?.labels ?? new Set<string>()).add(label) });
      }
    }
    return Array.from(groups.values(), ({ diagnostic, labels }) => ({
      ...diagnostic,
      message: withItems(diagnostic.message, [...labels]),
    }));
  }

  /** `fills` is false inside an item, whose own text is taken as it stands. */
  private copy(value: Value, item: Item, fills: boolean): Value {
    const { content, place, scalar } = value;
    const origin = { ...place.origin, diagnostics: item.diagnostics };
    const copy = new Value(content, { ...place, origin });
    const key = fills ? (fillText(place.key, item, copy.asKey())?.text ?? place.key) : place.key;
    const inner = (one: Value): Value => this.copy(one, item, fills);
    // In a list, a reference to a list stands for its items.
    const spread = (one: Value): readonly Value[] => {
      const filled = inner(one);
      return one.scalar && filled.content.kind === "list" ? filled.items() : [filled];
    };
    if (content.kind === "list") copy.content = { kind: "list", items: content.items.flatMap(spread) };
    if (content.kind === "map") copy.content = { kind: "map", entries: byKey(value.entries().map(inner)) };
    if (scalar && fills && usesEach(value)) copy.content = this.fillScalar(scalar, item, copy);
    this.count(copy.scalar?.text.length ?? 0, value);
    return new Value(copy.content, { ...copy.place, key });
  }

  /** A reference that is the whole value keeps what the item holds: a list, a map, a number or a flag. */
  private fillScalar(scalar: Scalar, item: Item, use: Value): Content {
    const [[whole, escaped, path = ""] = []] = scalar.text.matchAll(REFERENCE);
    if (whole === scalar.text && !escaped) {
      const found = lookUp(path, item, use);
      return found ? this.copy(found, item, false).content : { kind: "rejected" };
    }
    const filled = fillText(scalar.text, item, use);
    if (!filled) return { kind: "rejected" };
    const { text } = filled;
    const unresolved = fillText(scalar.unresolved ?? scalar.text, item, use, true)?.text;
    return {
      ...scalar,
      parsed: text,
      text,
      unresolved,
      usesVariable: scalar.usesVariable || filled.usesVariable,
    };
  }

  private count(characters: number, value: Value): void {
    this.copiedValues += 1 + characters / 100;
    if (this.copiedValues > MAX_REPEATED_VALUES) throw tooLarge(value);
  }
}

function fillText(
  text: string,
  item: Item,
  use: Value,
  keepsVariables: boolean = false,
): { text: string; usesVariable: boolean } | undefined {
  let [failed, usesVariable, length] = [false, false, 0];
  const filled = text.replace(REFERENCE, (whole, escaped: string | undefined, path: string) => {
    if (escaped) return whole.slice(1);
    const found = lookUp(path, item, use);
    if (found?.isUsable && found.text() === undefined) {
      const [key = "key"] = found.entries().map((entry) => entry.key);
      const fix = `Give the item text there, or name one of a map's keys, as in \${each${path}.${key}}.`;
      use.error("wrong-type", `${whole} is not text, so it cannot be part of a text.`, fix);
    }
    failed ||= found?.text() === undefined;
    usesVariable ||= found?.scalar?.usesVariable ?? false;
    const part = (keepsVariables ? found?.scalar?.unresolved : undefined) ?? found?.text() ?? "";
    length += part.length;
    if (length / 100 > MAX_REPEATED_VALUES) throw tooLarge(use);
    return part;
  });
  return failed ? undefined : { text: filled, usesVariable };
}

/** `path` is empty for the item itself, and otherwise starts with a dot. */
function lookUp(path: string, { value }: Item, use: Value): Value | undefined {
  const keys = path.split(".").slice(1);
  const found = value.get(...keys);
  if (found.isWritten) return found;
  const known = value.entries().map(({ key }) => key);
  const fix = value.scalar ? "The item is not a map, so write ${each}." : "Give every item this key.";
  const message = `The item has no ${keys.join(".")} for \${each${path}}.`;
  return use.error("unknown-variable", message, didYouMean(keys.join("."), known) ?? fix);
}

function byKey(entries: readonly Value[]): Map<string, Value> {
  const map = new Map<string, Value>();
  for (const entry of entries) {
    if (!map.has(entry.key)) map.set(entry.key, entry);
    else entry.keyError("duplicate-key", `The key ${entry.key} is set twice.`, "Remove one of the two.");
  }
  return map;
}

function labelOf(item: Value): string {
  const texts = [item, item.get("name"), ...item.entries()].flatMap((value) => value.text() ?? []);
  return texts[0] ?? `the item on line ${item.at().line}`;
}

function tooLarge(value: Value): DeltaformError {
  const message = `The project's forEach lists expand to more than ${formatNumber(MAX_REPEATED_VALUES)} values.`;
  return new DeltaformError("value-too-large", message, { fix: "Split the project.", position: value.at() });
}

import { isAlias, isMap, isScalar, isSeq, type Pair, type ParsedNode, type YAMLMap } from "yaml";
import { DeltaformError } from "../../core/errors.js";
import { formatNumber } from "../../core/text.js";
import { MAX_ALIASED_VALUES, MAX_YAML_DEPTH } from "../limits.js";
import { type Content, type Origin, type Scalar, Value } from "./value.js";

type ParsedPair = Pair<ParsedNode, ParsedNode | null>;

const NULL: Scalar = { kind: "scalar", parsed: null, text: "" };

/** Turns one file's YAML nodes into values, expanding aliases and `<<` within the limits. */
export class Converter {
  private readonly origin: Origin;
  private readonly source: string;
  private readonly anchors = new Map<string, Value>();
  private aliasedValues = 0;

  constructor(origin: Origin, source: string) {
    this.origin = origin;
    this.source = source;
  }

  document(node: ParsedNode): Value {
    this.anchors.clear();
    return this.convert(node, "document", node.range[0], 0);
  }

  private convert(node: ParsedNode | null, key: string, keyOffset: number, depth: number): Value {
    const offset = node?.range[0] ?? keyOffset;
    this.checkDepth(depth, offset);
    const value = new Value(NULL, { origin: this.origin, key, keyOffset, offset });
    if (isAlias(node)) {
      this.expand(node.source, value, depth);
    } else if (isMap(node)) {
      value.content = { kind: "map", entries: this.entriesOf(node, depth) };
    } else if (isSeq<ParsedNode>(node)) {
      const items = node.items.map((item) => this.convert(item, key, item.range[0], depth + 1));
      value.content = { kind: "list", items };
    } else if (isScalar(node)) {
      const firstLine =
        node.type === "BLOCK_LITERAL" ? (this.origin.position(offset).line ?? 0) + 1 : undefined;
      value.content = {
        kind: "scalar",
        parsed: node.value as Scalar["parsed"],
        text: node.source,
        firstLine,
      };
    }
    // The anchor is registered last, so that an alias inside its own anchor is reported as unknown instead of looping.
    if (node?.anchor) this.anchors.set(node.anchor, value);
    return value;
  }

  private expand(anchor: string, alias: Value, depth: number): void {
    const anchored = this.anchors.get(anchor);
    if (anchored) {
      alias.content = this.copy(anchored.content, alias.place.offset, depth);
      return;
    }
    alias.reject(
      "unknown-alias",
      `*${anchor} is a YAML alias, and no finished &${anchor} comes before it in this document.`,
      "If it is text, such as a glob, put it in quotes.",
    );
  }

  private copy(content: Content, offset: number, depth: number): Content {
    this.checkDepth(depth, offset);
    this.aliasedValues += content.kind === "scalar" ? 1 + content.text.length / 100 : 1;
    if (this.aliasedValues > MAX_ALIASED_VALUES) {
      const message = `This file's aliases expand to more than ${formatNumber(MAX_ALIASED_VALUES)} values.`;
      const fix = "Use fewer aliases of aliases; a Template can share keys between tables.";
      throw new DeltaformError("alias-bomb", message, { fix, position: this.origin.position(offset) });
    }
    const copyOf = (value: Value): Value =>
      new Value(this.copy(value.content, offset, depth + 1), value.place);
    if (content.kind === "list") return { kind: "list", items: content.items.map(copyOf) };
    if (content.kind !== "map") return content;
    return {
      kind: "map",
      entries: new Map([...content.entries].map(([key, value]) => [key, copyOf(value)])),
    };
  }

  private entriesOf(map: YAMLMap.Parsed, depth: number): Map<string, Value> {
    const entries = new Map<string, Value>();
    const inherited: Value[] = [];
    let previous: Value | undefined;
    for (const [index, pair] of map.items.entries()) {
      if (map.flow && pair.value === null && previous) {
        this.rejectSplit(previous, map.items, index);
        continue;
      }
      const key = this.convert(pair.key, "key", pair.key?.range[0] ?? map.range[0], depth + 1);
      const name = key.scalar?.text;
      if (name === undefined) {
        key.error(
          "invalid-key",
          "A key must be plain text.",
          "If this is text with { } in it, put it in quotes.",
        );
        continue;
      }
      const value = this.convert(pair.value, name, key.place.offset, depth + 1);
      const first = entries.get(name);
      if (name === "<<" && isScalar(pair.key) && pair.key.type === "PLAIN")
        inherited.push(...(value.content.kind === "list" ? value.items() : [value]));
      else if (first) reportDuplicate(value, first);
      else entries.set(name, value);
      previous = value;
    }
    for (const parent of inherited) inherit(entries, parent);
    return entries;
  }

  /** Inside `{ }` a comma ends a value, so `decimal(12,2)` leaves a key `2)` that has no value. */
  private rejectSplit(value: Value, pairs: readonly ParsedPair[], index: number): void {
    if (value.isRejected) return;
    let last = index;
    while (pairs[last + 1]?.value === null) last++;
    const whole = this.source.slice(value.place.offset, pairs[last]?.key.range[1]).trim();
    value.reject(
      "split-at-comma",
      `Inside { } a comma ends a value, so the ${value.key} ${whole} is cut in pieces.`,
      `Put it in quotes: ${value.key}: ${JSON.stringify(whole)}`,
    );
  }

  private checkDepth(depth: number, offset: number): void {
    if (depth <= MAX_YAML_DEPTH) return;
    throw tooDeep(this.origin, offset);
  }
}

export function tooDeep(origin: Origin, offset: number): DeltaformError {
  return new DeltaformError("too-deep", `Values are nested more than ${MAX_YAML_DEPTH} deep.`, {
    fix: "Nest them less deeply.",
    position: origin.position(offset),
  });
}

function reportDuplicate(value: Value, first: Value): void {
  value.keyError(
    "duplicate-key",
    `The key ${value.key} is already set on line ${first.at().line}.`,
    value.key === "apiVersion" ? "Put a line of --- between two documents." : "Remove one of the two.",
  );
}

function inherit(entries: Map<string, Value>, parent: Value): void {
  if (parent.isUsable && parent.content.kind !== "map") {
    parent.error("wrong-type", "<< takes a map, or a list of maps.", "Point it at the anchor of a map.");
  }
  for (const entry of parent.entries()) if (!entries.has(entry.key)) entries.set(entry.key, entry);
}

// Manifests as a person lays them out, with every text written so that the loader reads back just that text.
import { stringify } from "yaml";

type Scalar = string | number | bigint | boolean;
/** A map's keys are ours in an object, and the user's in a Map. What is undefined or empty is left out. */
export type YamlMap = { readonly [key: string]: YamlValue | undefined } | ReadonlyMap<string, YamlValue>;
export type YamlValue = Scalar | YamlMap | readonly YamlValue[];

const LINE_WIDTH = 120;
/** YAML's limit for a key without a `?` before it. */
const MAX_PLAIN_KEY = 1024;
/** What an editor or a terminal would hide, change or act on. */
const INVISIBLE: RegExp = /(?![ \u200c\u200d])[\p{Cc}\p{Cf}\p{Cs}\p{Z}\ufffe\uffff]/gu;

/** One document, with each of `notes` as a comment above it. */
export function yamlDocument(map: YamlMap, notes: readonly string[] = []): string {
  const comments = notes.map((note) => `# ${visible(note)}`);
  return `${[...comments, ...mapLines(map, "")].join("\n")}\n`;
}

function mapLines(map: YamlMap, indent: string): string[] {
  return entriesOf(map).flatMap(([name, value]) => {
    const key = scalarText(name, true);
    const start = key.length < MAX_PLAIN_KEY ? `${indent}${key}:` : `${indent}? ${key}\n${indent}:`;
    if (isScalar(value)) return `${start} ${scalarText(value, false)}`;
    if (!isList(value)) return [start, ...mapLines(value, `${indent}  `)];
    if (value.every(isScalar)) return `${start} ${flowText(value)}`;
    return [start, ...value.flatMap((item) => itemLines(item, `${indent}  `))];
  });
}

function itemLines(item: YamlValue, indent: string): string[] {
  if (isScalar(item) || isList(item)) return [`${indent}- ${flowText(item)}`];
  const isFlat = !entriesOf(item).some(([, value]) => isList(value));
  const line = isFlat ? `${indent}- ${flowText(item)}` : undefined;
  if (line !== undefined && line.length <= LINE_WIDTH) return [line];
  const [first = "", ...rest] = mapLines(item, `${indent}  `);
  return [`${indent}- ${first.trimStart()}`, ...rest];
}

function flowText(value: YamlValue): string {
  if (isScalar(value)) return scalarText(value, true);
  if (isList(value)) return `[${value.map(flowText).join(", ")}]`;
  const pairs = entriesOf(value).map(([key, inner]) => `${scalarText(key, true)}: ${flowText(inner)}`);
  return `{ ${pairs.join(", ")} }`;
}

function scalarText(value: Scalar, inFlow: boolean): string {
  if (typeof value !== "string") return String(value);
  const text = value.replace(/\$(?=\{ *var\.)/g, "$$$$");
  const isPlain =
    text === visible(text) &&
    !(inFlow && /[,[\]{}]|^<<$/.test(text)) &&
    stringify(text, { lineWidth: 0 }) === `${text}\n`;
  return isPlain ? text : visible(JSON.stringify(text));
}

function visible(text: string): string {
  return text.replace(INVISIBLE, (character) => {
    const code = (character.codePointAt(0) ?? 0).toString(16);
    return code.length > 4 ? `\\U${code.padStart(8, "0")}` : `\\u${code.padStart(4, "0")}`;
  });
}

function entriesOf(map: YamlMap): [string, YamlValue][] {
  const entries: [string, YamlValue | undefined][] = map instanceof Map ? [...map] : Object.entries(map);
  return entries.filter((entry): entry is [string, YamlValue] => !isEmpty(entry[1]));
}

function isEmpty(value: YamlValue | undefined): boolean {
  if (value === undefined || isScalar(value)) return value === undefined;
  return (isList(value) ? value : entriesOf(value)).length === 0;
}

function isScalar(value: YamlValue): value is Scalar {
  return typeof value !== "object";
}

function isList(value: YamlValue): value is readonly YamlValue[] {
  return Array.isArray(value);
}

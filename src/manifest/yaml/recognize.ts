// Distinguishes manifests from other tools' YAML. It also looks at the raw text, because either may be broken or
// templated.
import { type Document, isMap, isScalar, isSeq } from "yaml";

interface Heading {
  readonly apiVersion: string | undefined;
  readonly kind: string | undefined;
  /** Kubernetes and its imitators have a `kind: Job` too. */
  readonly hasKubernetesKeys: boolean;
}

/** A quick test that spares parsing most foreign files. */
export function mayHoldManifests(text: string): boolean {
  return /deltaform|\bkind\W{1,40}(?:Table|Job|Project|Template)\b/i.test(text);
}

/** For the start of a file that is too large to parse. */
export function startsLikeManifest(text: string): boolean {
  return isOurs(headingOfText(text));
}

/** `unmarked` has neither `apiVersion` nor `kind`. */
export function classify(document: Document.Parsed, text: string): "manifest" | "foreign" | "unmarked" {
  // Without a space after each colon, YAML parses a whole manifest as one string.
  const isGarbled = document.errors.length > 0 || isScalar(document.contents);
  const headings = [headingOfNodes(document), ...(isGarbled ? [headingOfText(text)] : [])];
  if (headings.some(({ apiVersion }) => namesDeltaform(apiVersion)) || headings.every(isOurs))
    return "manifest";
  const marked = headings.some(({ apiVersion, kind }) => apiVersion !== undefined || kind !== undefined);
  return marked ? "foreign" : "unmarked";
}

function namesDeltaform(apiVersion: string | undefined): boolean {
  return /^\W*delta[-_]?form/i.test(apiVersion ?? "");
}

function isOurs({ apiVersion, kind, hasKubernetesKeys }: Heading): boolean {
  if (namesDeltaform(apiVersion)) return true;
  const namesAnotherTool = /^(?:batch|[\w-]+\.[\w.-]+)\//.test(apiVersion ?? "");
  return !hasKubernetesKeys && !namesAnotherTool && /^(?:Table|Job|Project|Template)$/.test(kind ?? "");
}

function headingOfNodes({ contents }: Document.Parsed): Heading {
  // A list of manifests is a mistake to report, not another tool's file.
  const first = isSeq(contents) ? contents.items[0] : contents;
  const map = isMap(first) ? first : undefined;
  const read = (key: string): string | undefined => {
    const node: unknown = map?.get(key, true);
    return isScalar(node) ? String(node.value) : undefined;
  };
  return {
    apiVersion: read("apiVersion") ?? read("apiversion") ?? read("api_version"),
    kind: isSeq(contents) ? undefined : read("kind"),
    hasKubernetesKeys: ["metadata", "spec"].some((key) => map?.has(key)),
  };
}

function headingOfText(text: string): Heading {
  const read = (key: string): string | undefined =>
    new RegExp(`^(?:\\{ *)?["']?${key}["']? *:[ \\t]*["']?([^\\s"',]*)`, "m").exec(text)?.[1];
  return {
    apiVersion: read("apiVersion"),
    kind: read("kind"),
    hasKubernetesKeys: (read("metadata") ?? read("spec")) !== undefined,
  };
}

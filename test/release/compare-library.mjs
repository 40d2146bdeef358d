// Finds what would break a program between two descriptions of the library (see describe-library.mjs).
//
// The compiler's own assignability cannot do this: it lets an optional member vanish, and refuses a new kind of step.
// Here nothing may go, an input may not demand more, and an output may not promise less. Types that are not exported
// are compared by structure, so they can be renamed, moved, split and joined.

/** The exported types that a caller makes. The library makes all the others, even those that it takes back. */
const INPUT_TYPES = /Options$|^TableData$|^ColumnDefinition$/;
const DISCRIMINANTS = ["action", "kind"];

export function findBreaks(released, today) {
  const exportedAs = new Map(Object.entries(released.exported.types).map(([name, shape]) => [shape, name]));
  const begun = new Set();

  function compare(before, after, isInput, path) {
    const name = exportedAs.get(before);
    // It is compared once, under its own name.
    if (name && after === today.exported.types[name]) return [];
    if (!isReference(before)) return compareUnions(before, after, isInput, path);
    const pair = JSON.stringify([before, after, isInput]);
    if (begun.has(pair)) return [];
    begun.add(pair);
    const breaks = compareUnions(before, after, name ? INPUT_TYPES.test(name) : isInput, path);
    begun.delete(pair);
    return breaks;
  }

  function compareUnions(before, after, isInput, path) {
    const [olds, news] = [alternativesOf(before, released), alternativesOf(after, today)];
    if (isInput && news.some(({ shape }) => shape === "unknown")) return [];
    const lost = olds.flatMap((old) => {
      const candidates = news.filter((one) => one.label === old.label);
      if (candidates.length === 0) {
        const isWidened = news.some(({ shape }) => shape === kindOf(old.shape));
        return isInput && isWidened ? [] : `${path} can no longer be ${old.label}`;
      }
      const where = old.tag ? `${path}(${old.tag})` : path;
      const results = candidates.map((one) =>
        old.reference && olds.length > 1
          ? compare(old.reference, one.reference ?? one.shape, isInput, where)
          : compareAlternatives(old.shape, one.shape, isInput, where),
      );
      return results.sort((left, right) => left.length - right.length)[0];
    });
    // An output may gain a literal or a variant, but not, say, null.
    const kinds = new Set(olds.map(({ shape }) => kindOf(shape)));
    const gained =
      isInput || kinds.has("unknown") ? [] : news.filter(({ shape }) => !kinds.has(kindOf(shape)));
    return [...lost, ...gained.map(({ label }) => `${path} can now be ${label}`)];
  }

  function compareAlternatives(before, after, isInput, path) {
    if (typeof before === "string") return [];
    if (before.external)
      return before.of.flatMap((shape, index) =>
        compare(shape, after.of[index], isInput, `${path}<${index}>`),
      );
    const signatures = ["calls", "constructs"].flatMap((kind) =>
      (before[kind] ?? []).flatMap((old) => {
        const results = (after[kind] ?? []).map(({ takes, returns }) => [
          ...compareMembers(old.takes, takes, !isInput, `${path}(arguments)`),
          ...compare(old.returns, returns, isInput, `${path}()`),
        ]);
        return (
          results.sort((left, right) => left.length - right.length)[0] ?? `${path} can no longer be called`
        );
      }),
    );
    return [...compareMembers(before.members, after.members, isInput, path), ...signatures];
  }

  function compareMembers(before, after, isInput, path) {
    const breaks = Object.entries(before).flatMap(([key, shape]) => {
      const name = key.replace(/\?$/, "");
      const now = after[name] ?? after[`${name}?`];
      if (now === undefined) return `${path}.${name} is gone`;
      if (!isInput && name in before && !(name in after)) return `${path}.${name} is now optional`;
      return compare(shape, now, isInput, `${path}.${name}`);
    });
    const demanded = Object.keys(isInput ? after : {}).filter(
      (key) => !/[?\]]$/.test(key) && !(key in before),
    );
    return [...breaks, ...demanded.map((key) => `${path}.${key} is now required`)];
  }

  const breaks = ["values", "types"].flatMap((kind) =>
    Object.entries(released.exported[kind]).flatMap(([name, shape]) => {
      const now = today.exported[kind][name];
      if (now === undefined) return `${name} is no longer among the exported ${kind}`;
      return compareUnions(shape, now, kind === "types" && INPUT_TYPES.test(name), name);
    }),
  );
  return [...new Set(breaks)];
}

const isReference = (shape) => typeof shape === "string" && shape.startsWith("#");

/** The members of a union. An object whose `action` or `kind` has several values counts as one object for each. */
function alternativesOf(shape, library, reference) {
  if (isReference(shape)) return alternativesOf(library.types[shape.slice(1)], library, shape);
  if (Array.isArray(shape)) return shape.flatMap((one) => alternativesOf(one, library));
  if (shape === "boolean") return alternativesOf(["false", "true"], library);
  if (!shape.members) return [{ shape, label: shape.external ?? shape }];
  const key = DISCRIMINANTS.find((name) => name in shape.members);
  if (!key) return [{ shape, label: "an object", reference }];
  return alternativesOf(shape.members[key], library).map(({ shape: value }) => ({
    shape: { ...shape, members: { ...shape.members, [key]: value } },
    label: `an object whose ${key} is ${value}`,
    tag: value,
  }));
}

function kindOf(shape) {
  if (typeof shape !== "string") return shape.external ?? "object";
  if (/^["`]/.test(shape)) return "string";
  if (/^-?\d/.test(shape)) return "number";
  return shape === "true" || shape === "false" ? "boolean" : shape;
}

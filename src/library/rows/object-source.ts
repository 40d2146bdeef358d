// Plain objects as inline rows. Those are typed by their text, so here each value's JavaScript type is noted first.
import { isDate, isMap, isUint8Array } from "node:util/types";
import { LosslessNumber } from "lossless-json";
import { DeltaformError } from "../../core/errors.js";
import { formatNumber } from "../../core/text.js";
import { type DataType, type Field, formatType, type StructType } from "../../delta/types.js";
import type { InlineRow, InlineValue, Source } from "../../engine/source.js";
import { formatColumnPath } from "../../sql/column-path.js";
import { isPlainObject } from "../arguments.js";

const MAX_DEPTH = 32;
/** The rows become one string, and those end at 512 MiB. */
const MAX_TEXT = 200 * 1024 ** 2;
const LONE_SURROGATE = /\p{Surrogate}/u;
const UNTYPED: DataType = { kind: "void" };

/** The rows, to be read as the `declared` types where those have the column, and otherwise as their values' own. */
export function objectSource(objects: readonly unknown[], declared: StructType): Source {
  const progress = { row: 0, text: 0 };
  const root = new Place(progress, [], declared);
  const rows = Array.from(objects, (object, index) => {
    progress.row = index;
    if (!isPlainObject(object)) throw invalidRow(`Row ${index + 1} is not an object.`);
    const row = root.take(object) as InlineRow;
    if (progress.text <= MAX_TEXT) return row;
    throw new DeltaformError(
      "too-many-rows",
      `The rows hold more than ${formatNumber(MAX_TEXT)} characters.`,
      {
        fix: "Pass them as Arrow batches or files, which may have any size.",
      },
    );
  });
  return { input: { kind: "rows", rows }, types: root.type() as StructType };
}

type Kind = DataType["kind"];

/** A column or a part of one: converts the values that are found there, and learns their type. */
class Place {
  readonly #children = new Map<string, Place>();
  #seen: Kind | undefined;

  constructor(
    private readonly progress: { row: number; text: number },
    private readonly path: readonly string[],
    private readonly declared: DataType | undefined,
  ) {}

  take(value: unknown): InlineValue {
    this.progress.text +=
      (this.path.at(-1)?.length ?? 0) + (typeof value === "string" ? value.length + 6 : 24);
    if (value === null || value === undefined) return null;
    if (this.path.length > MAX_DEPTH) throw this.#refusal(`is nested more than ${MAX_DEPTH} levels deep`);
    if (typeof value === "string") {
      if (LONE_SURROGATE.test(value)) throw this.#refusal("holds half of a character (a lone surrogate)");
      return this.#note("string", value);
    }
    if (typeof value === "boolean") return this.#note("boolean", value);
    if (typeof value === "bigint") return this.#note("long", value);
    if (typeof value === "number") return this.#takeNumber(value);
    if (isDate(value)) return this.#takeDate(value);
    if (isUint8Array(value)) return this.#takeBytes(value);
    if (Array.isArray(value)) {
      const element = this.#note("array", this.#child("element"));
      return Array.from(value, (item) => element.take(item));
    }
    if (isMap(value)) return this.#takeMap([...value]);
    if (!isPlainObject(value)) throw this.#refusal("holds a kind of value that no Delta type has");
    if (this.declared?.kind === "map") return this.#takeMap(Object.entries(value));
    return this.#takeObject(value);
  }

  type(): DataType {
    const { declared } = this;
    const kind = declared?.kind ?? this.#seen;
    const part = (name: string): DataType => this.#child(name).type();
    if (kind === "array") return { containsNull: true, ...declared, kind, element: part("element") };
    if (kind === "map")
      return { valueContainsNull: true, ...declared, kind, key: part("key"), value: part("value") };
    if (kind !== "struct") return declared ?? ({ kind: kind ?? "string" } as DataType);
    const own = declared?.kind === "struct" ? declared.fields : [];
    for (const { name } of own) this.#child(name);
    const byName = new Map(own.map((field) => [field.name.toLowerCase(), field]));
    const fields = [...new Set([...byName.keys(), ...this.#children.keys()])].map((key): Field => {
      const child = this.#child(key);
      return {
        name: child.path.at(-1) as string,
        nullable: true,
        metadata: {},
        ...byName.get(key),
        type: child.type(),
      };
    });
    return { kind, fields };
  }

  #takeNumber(value: number): InlineValue {
    const isInexact = Number.isInteger(value) && !Number.isSafeInteger(value);
    if (isInexact && (this.declared?.kind === "long" || this.declared?.kind === "decimal")) {
      throw this.#refusal(
        `holds ${value}, which is too large for a number to be exact: pass a bigint or a string`,
      );
    }
    const keepsSign =
      Object.is(value, -0) && (this.declared?.kind === "double" || this.declared?.kind === "float");
    return this.#note(
      Number.isSafeInteger(value) ? "long" : "double",
      keepsSign ? new LosslessNumber("-0.0") : value,
    );
  }

  #takeDate(value: Date): InlineValue {
    if (Number.isNaN(value.getTime())) throw this.#refusal("holds an invalid Date");
    return this.#note("timestamp", value.toISOString());
  }

  #takeBytes(value: Uint8Array): InlineValue {
    if (this.declared && this.declared.kind !== "binary")
      throw this.#refusal(`is ${formatType(this.declared)}, but holds bytes`);
    this.progress.text += (value.length * 4) / 3;
    return this.#note("binary", Buffer.from(value.buffer, value.byteOffset, value.length).toString("base64"));
  }

  #takeObject(value: Readonly<Record<string, unknown>>): InlineValue {
    // Its keys are not its content: it keeps that in private fields or getters.
    const isOpaque =
      Object.keys(value).length === 0 &&
      (Object.getPrototypeOf(value)?.constructor?.name ?? "Object") !== "Object";
    if (isOpaque) throw this.#refusal("holds an instance of a class, with no fields of its own");
    const members = Object.entries(value).filter(([, member]) => member !== undefined);
    return this.#note(
      "struct",
      Object.fromEntries(members.map(([key, member]) => [key, this.#child(key).take(member)])),
    );
  }

  #takeMap(entries: readonly (readonly [unknown, unknown])[]): InlineValue {
    const [keys, values] = this.#note("map", [this.#child("key"), this.#child("value")] as const);
    const members = entries.map(([key, value]) => {
      const taken = keys.take(key);
      if (typeof taken === "object")
        throw this.#refusal("has a key that is null or nested, which only Arrow data can give");
      return [String(taken), values.take(value)] as const;
    });
    const object = Object.fromEntries(members);
    if (Object.keys(object).length < members.length) throw this.#refusal("has the same key twice");
    return object;
  }

  #note<Value>(kind: Kind, value: Value): Value {
    const seen = this.#seen ?? kind;
    const areNumbers = [seen, kind].every((one) => one === "long" || one === "double");
    if (!this.declared && seen !== kind && !areNumbers)
      throw this.#refusal(`holds a ${kind}, after a ${seen}`);
    this.#seen = areNumbers && seen === "double" ? seen : kind;
    return value;
  }

  #child(name: string): Place {
    const key = name.toLowerCase();
    let child = this.#children.get(key);
    if (!child) {
      child = new Place(this.progress, [...this.path, name], declaredPart(this.declared, key));
      this.#children.set(key, child);
    }
    return child;
  }

  #refusal(fault: string): DeltaformError {
    const subject = this.path.length > 0 ? `Column ${formatColumnPath(this.path)} of row` : "Row";
    return invalidRow(`${subject} ${this.progress.row + 1} ${fault}.`);
  }
}

/** Below a variant, or a string that takes JSON, values may be of any kinds. */
function declaredPart(type: DataType | undefined, key: string): DataType | undefined {
  if (type?.kind === "struct") return type.fields.find(({ name }) => name.toLowerCase() === key)?.type;
  if (type?.kind === "array") return type.element;
  if (type?.kind === "map") return key === "key" ? type.key : type.value;
  return type && UNTYPED;
}

function invalidRow(message: string): DeltaformError {
  return new DeltaformError("invalid-row", message, { fix: "Correct or convert the value." });
}

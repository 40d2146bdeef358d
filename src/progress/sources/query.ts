// `source.sql`: a query over named inputs, each a source of any kind. Progress is that of each input.

import type { Source } from "../../engine/source.js";
import type { NamedLocation } from "../../manifest/confine/check-project.js";
import { streamedInput } from "../../manifest/job/streamed-input.js";
import type { SourceManifest } from "../../manifest/model.js";
import type { QueryProgress, SourceProgress } from "../../operations/runs/record.js";
import type { Store } from "../../storage/store.js";
import { lostProgress } from "../progress-conflicts.js";
import type {
  Batch,
  InputBatch,
  ObservedInput,
  ObservedSource,
  ObserveOptions,
  Origin,
  PinRules,
  Reader,
  SourceKind,
  SourcePin,
} from "./source-kind.js";

type Observed = ObservedInput<"sql">;

/** What a query asks of its inputs. sources.ts passes these in, since it imports this file. */
export interface AnySource {
  observeSource(
    store: Store,
    source: SourceManifest,
    options: ObserveOptions,
  ): Promise<ObservedSource | undefined>;
  pinSource(source: ObservedSource, rules: PinRules): SourcePin;
  observePinnedSource(
    store: Store,
    source: SourceManifest,
    pin: SourcePin | undefined,
    options: ObserveOptions,
  ): Promise<ObservedSource>;
  wholeBatch(source: ObservedSource): Batch;
  nextBatch(source: ObservedSource, reader: Reader): Promise<Batch | undefined>;
  hasSourceChanged(source: ObservedSource, reader: Reader): Promise<boolean>;
  sourceDefinition(source: SourceManifest): object;
  sourceSettings(source: SourceManifest, folder: string): object;
  sourceOrigins(source: SourceManifest, job: string): Origin[];
  sourceLocations(source: SourceManifest): NamedLocation[];
}

export function querySource(inner: AnySource): SourceKind<"sql", QueryProgress> {
  return {
    progressKind: "sql",

    async observe(store, input, options): Promise<Observed | undefined> {
      const inputs: [string, ObservedSource][] = [];
      for (const [name, source] of Object.entries(input.inputs)) {
        const mayBeEmpty = options.mayBeEmpty && name === streamedInput(input.inputs);
        const observed = await inner.observeSource(store, source, { ...options, mayBeEmpty });
        if (!observed) return undefined;
        inputs.push([name, observed]);
      }
      return { ...input, inputs: Object.fromEntries(inputs) };
    },

    pin: ({ inputs }, rules) => ({
      kind: "sql",
      inputs: mapValues(inputs, (source) => inner.pinSource(source, rules)),
    }),

    async observePinned(store, input, pin, options): Promise<Observed | undefined> {
      if (pin.kind !== "sql") return undefined;
      const inputs: [string, ObservedSource][] = [];
      for (const [name, source] of Object.entries(input.inputs))
        inputs.push([name, await inner.observePinnedSource(store, source, pin.inputs[name], options)]);
      return { ...input, inputs: Object.fromEntries(inputs) };
    },

    readAll: (query) => queryOver(query, mapValues(query.inputs, inner.wholeBatch)),

    async readNew(query, reader): Promise<InputBatch | undefined> {
      const { inputs } = query;
      const name = streamedInput(inputs) ?? "";
      const streamed = inputs[name];
      if (!streamed) throw new Error("The query has no input to stream.");
      const part = await inner.nextBatch(streamed, { ...reader, before: progressOfInput(name, reader) });
      if (!part) return undefined;
      const parts = mapValues(inputs, (source, key) => (key === name ? part : inner.wholeBatch(source)));
      const { source: _, ...ofPart } = part;
      return { ...ofPart, ...queryOver(query, parts) };
    },

    async hasChanged({ inputs }, reader): Promise<boolean> {
      if (!reader.before) return true;
      for (const [name, source] of Object.entries(inputs)) {
        if (await inner.hasSourceChanged(source, { ...reader, before: reader.before.inputs[name] }))
          return true;
      }
      return false;
    },

    definition: ({ sql, inputs }) => ({ sql, inputs: mapValues(inputs, inner.sourceDefinition) }),

    settings({ sql, dialect, inputs, declaredNames = [], view }, folder): object {
      if (view !== undefined) return { table: view };
      const listed = Object.fromEntries(
        Object.entries(inputs).filter(([name]) => !declaredNames.includes(name)),
      );
      return { sql, dialect, inputs: mapValues(listed, (source) => inner.sourceSettings(source, folder)) };
    },

    origins({ inputs }, job): Origin[] {
      const origins = Object.values(inputs).flatMap((source) => inner.sourceOrigins(source, job));
      if (origins.length === 0) return [{ key: `query of ${job}`, label: "query", isDeclared: false }];
      return [...new Map(origins.map((origin) => [origin.key, origin])).values()];
    },

    // Its inputs are compared one by one.
    overlaps: () => false,

    locations: ({ inputs }) =>
      Object.entries(inputs).flatMap(([name, source]) =>
        inner
          .sourceLocations(source)
          .map(({ key, location }) => ({ key: ["inputs", name, ...key], location })),
      ),
  };
}

function queryOver({ sql, at, view, inputs }: Observed, parts: Readonly<Record<string, Batch>>): InputBatch {
  const batches = Object.values(parts);
  const name = view === undefined ? "a query" : `the view ${view}`;
  return {
    input: {
      kind: "sql",
      sql,
      at,
      inputs: mapValues(parts, (batch, key) => asInput(batch.source, inputs[key])),
    },
    summary: batches.length === 0 ? name : `${name} over ${batches.map((batch) => batch.summary).join(", ")}`,
    files: batches.flatMap((batch) => batch.files),
    progress: { kind: "sql", inputs: mapValues(parts, (batch) => batch.progress) },
  };
}

function asInput(source: Source, declared: ObservedSource | undefined): Source {
  const isView = declared?.input.kind === "sql" && declared.input.view !== undefined;
  return isView && source.input.kind === "sql" ? { ...source, input: { ...source.input, isView } } : source;
}

function progressOfInput(
  name: string,
  { job, before, rerun }: Reader<QueryProgress>,
): SourceProgress | undefined {
  // A query's only input is the same one under any name.
  const earlier = Object.values(before?.inputs ?? {});
  const progress = before?.inputs[name] ?? (earlier.length === 1 ? earlier[0] : undefined);
  if (before && !progress && !rerun)
    throw lostProgress(job, "source-replaced", `its last run had no input named ${name}`);
  return progress;
}

/** The pin, with `replace` applied to each input that is not itself a query. */
export function mapPin(pin: SourcePin, replace: (part: SourcePin) => SourcePin): SourcePin {
  if (pin.kind !== "sql") return replace(pin);
  return { kind: "sql", inputs: mapValues(pin.inputs, (part) => mapPin(part, replace)) };
}

function mapValues<From, To>(
  record: Readonly<Record<string, From>>,
  convert: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, convert(value, key)]));
}

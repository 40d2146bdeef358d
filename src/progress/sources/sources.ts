// A source of any kind: this file adds what all kinds share, and leaves the rest to the kind's own module.

import type { Field } from "../../delta/types.js";
import { formatType } from "../../delta/types.js";
import type { ConfineOptions, NamedLocation } from "../../manifest/confine/check-project.js";
import { allInputs } from "../../manifest/job/source.js";
import type { SourceManifest } from "../../manifest/model.js";
import type { Store } from "../../storage/store.js";
import type { JobContext } from "../job-context.js";
import { lostProgress } from "../progress-conflicts.js";
import { stalePlan } from "../stale-plan.js";
import { filesSource } from "./files.js";
import { querySource } from "./query.js";
import { rowsSource } from "./rows.js";
import type {
  Batch,
  InputBatch,
  InputKind,
  ObservedSource,
  ObserveOptions,
  Origin,
  PinRules,
  Reader,
  SourceKind,
  SourcePin,
} from "./source-kind.js";
import { MissingSourceError } from "./source-kind.js";
import { tableSource } from "./table.js";

const KINDS: { readonly [Kind in InputKind]: SourceKind<Kind> } = {
  path: filesSource,
  table: tableSource,
  rows: rowsSource,
  sql: querySource({
    ...{ observeSource, pinSource, observePinnedSource, wholeBatch, nextBatch, hasSourceChanged },
    ...{ sourceDefinition, sourceSettings, sourceOrigins, sourceLocations },
  }),
};

/** The compiler cannot tell that a kind is only ever given its own inputs. */
function kindOf({ kind }: { readonly kind: InputKind }): SourceKind {
  return KINDS[kind] as SourceKind;
}

/** Undefined when an input is missing and `ifMissing` says to skip. */
export async function observeSource(
  store: Store,
  source: SourceManifest,
  options: ObserveOptions,
): Promise<ObservedSource | undefined> {
  try {
    const input = await kindOf(source.input).observe(store, source.input, options);
    return input && { ...source, input };
  } catch (error) {
    if (source.ifMissing === "skip" && error instanceof MissingSourceError) return undefined;
    throw error;
  }
}

export function pinSource(source: ObservedSource | undefined, rules: PinRules): SourcePin {
  return source ? kindOf(source.input).pin(source.input, rules) : { kind: "missing" };
}

async function observePinnedSource(
  store: Store,
  source: SourceManifest,
  pin: SourcePin | undefined,
  options: ObserveOptions,
): Promise<ObservedSource> {
  const input = pin && (await kindOf(source.input).observePinned(store, source.input, pin, options));
  if (!input) throw stalePlan("The source is of another kind than when the plan was made.");
  return { ...source, input };
}

/** A job's source as it is now, or as it was pinned. Input that is no longer as pinned is refused. */
export async function observeJobSource(
  { store, job: { source }, pinnedSource: pin }: JobContext,
  options: ObserveOptions,
): Promise<ObservedSource | undefined> {
  if (!source || pin?.kind === "missing") return undefined;
  return pin ? observePinnedSource(store, source, pin, options) : observeSource(store, source, options);
}

export function wholeBatch(source: ObservedSource): Batch {
  return withSteps(source, kindOf(source.input).readAll(source.input));
}

/** The part that an incremental job has yet to read; undefined when nothing is new. */
export async function nextBatch(source: ObservedSource, reader: Reader): Promise<Batch | undefined> {
  const kind = kindOf(source.input);
  const own = withOwnProgress(kind, reader);
  if (reader.before && !own.before && !reader.rerun)
    throw lostProgress(reader.job, "source-replaced", "its source is of another kind than at its last run");
  const batch = await kind.readNew(source.input, own);
  return batch && withSteps(source, batch);
}

export function hasSourceChanged({ input }: ObservedSource, reader: Reader): Promise<boolean> {
  return kindOf(input).hasChanged(input, withOwnProgress(kindOf(input), reader));
}

function withOwnProgress({ progressKind }: SourceKind, reader: Reader): Reader {
  return reader.before?.kind === progressKind ? reader : { ...reader, before: undefined };
}

function withSteps(
  { where, derive, metadata, types }: ObservedSource,
  { input, ...batch }: InputBatch,
): Batch {
  const fields = Object.entries(types ?? {}).map(
    ([name, type]): Field => ({ name, type, nullable: true, metadata: {} }),
  );
  return { ...batch, source: { input, where, derive, metadata, types: { kind: "struct", fields } } };
}

export function sourceDefinition({ input, types, where, derive, metadata }: SourceManifest): object {
  return withoutDefaults({ types, where, derive, metadata, ...kindOf(input).definition(input) });
}

/** Drops what is off or empty, so that a key added in a later release leaves old hashes as they are. */
export function withoutDefaults(settings: object): object {
  const isDefault = (value: unknown): boolean =>
    typeof value === "object"
      ? Object.keys(value ?? {}).length === 0
      : value === undefined || value === false;
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => !isDefault(value)));
}

export function sourceSettings({ input, types = {}, ...steps }: SourceManifest, folder: string): object {
  return {
    ...kindOf(input).settings(input, folder),
    ...steps,
    types: Object.fromEntries(Object.entries(types).map(([name, type]) => [name, formatType(type)])),
  };
}

export function sourceOrigins({ input }: SourceManifest, job: string): Origin[] {
  return kindOf(input).origins(input, job);
}

export function mayShareRows(left: SourceManifest | undefined, right: SourceManifest | undefined): boolean {
  const others = allInputs(right);
  return allInputs(left).some((one) =>
    others.some((other) => one.kind === other.kind && kindOf(one).overlaps(one, other)),
  );
}

function sourceLocations({ input }: SourceManifest): NamedLocation[] {
  return kindOf(input).locations(input);
}

/** The option of `loadProject` for `--confine`. */
export function confineTo(prefixes: readonly string[]): ConfineOptions {
  return { prefixes, sourceLocations };
}

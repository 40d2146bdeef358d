// A batch is the part of its source that one run of a job reads.
import { formatBytes } from "../../core/bytes.js";
import type { Diagnostic } from "../../core/diagnostics.js";
import { stableHash } from "../../core/hash.js";
import { listSome, plural } from "../../core/text.js";
import type { Field } from "../../delta/types.js";
import type { InlineRow, Input, Source } from "../../engine/source.js";
import type { SourceProgress } from "../../operations/runs/record.js";
import { baseName } from "../../storage/location.js";
import type { ObservedFile, ObservedInput, ObservedSource } from "./observe-source.js";

export interface Batch {
  readonly source: Source;
  /** The batch in words, unless earlier steps are yet to decide what it holds. */
  readonly summary: string | undefined;
  /** Every file that the run reads. */
  readonly files: readonly ObservedFile[];
  /** Where the job stands after the run. */
  readonly progress: SourceProgress | undefined;
  /** The `metadata.file` values whose rows the run takes the place of, those of `files` among them. */
  readonly replacesFiles?: readonly string[];
  /** Further batches follow in the same step. */
  readonly more?: boolean;
  /** The files that those read. */
  readonly laterFiles?: readonly ObservedFile[];
  readonly warnings?: readonly Diagnostic[];
}

export function wholeBatch(observed: ObservedSource): Batch {
  return {
    source: toSource(observed),
    summary: summarise(observed.input),
    files: filesOf(observed.input),
    progress: progressOf(observed),
  };
}

/** The source as the engine takes it; `input` stands in for the whole of the observed one. */
export function toSource(observed: ObservedSource, input: Input = wholeInput(observed.input)): Source {
  const { where, derive, metadata } = observed;
  const fields = Object.entries(observed.types ?? {}).map(
    ([name, type]): Field => ({ name, type, nullable: true, metadata: {} }),
  );
  return { input, where, derive, metadata, types: { kind: "struct", fields } };
}

function wholeInput(input: ObservedInput): Input {
  switch (input.kind) {
    case "path":
      return { kind: "files", format: input.format, files: input.files, options: input.options };
    case "table":
      // A feed starts with the table as it stands, since older changes may never have been recorded.
      return input.changes
        ? { kind: "changes", table: input.snapshot }
        : { kind: "table", table: input.snapshot };
    case "rows":
      return input;
    case "sql": {
      const inputs = Object.entries(input.inputs).map(([name, source]) => [name, toSource(source)]);
      return { kind: "sql", sql: input.sql, inputs: Object.fromEntries(inputs) };
    }
  }
}

/** The progress of a job that has read all of this source. */
export function progressOf({ input }: ObservedSource): SourceProgress {
  switch (input.kind) {
    case "path":
      return { kind: "files", files: input.files.map(({ path, fingerprint }) => ({ path, fingerprint })) };
    case "table":
      return { kind: "table", id: input.snapshot.metadata.id, version: input.snapshot.version };
    case "rows":
      return { kind: "rows", rows: input.rows.map(rowHash) };
    case "sql": {
      const inputs = Object.entries(input.inputs).map(([name, source]) => [name, progressOf(source)]);
      return { kind: "sql", inputs: Object.fromEntries(inputs) };
    }
  }
}

export function rowHash(row: InlineRow): string {
  return stableHash(row).slice(0, 32);
}

function filesOf(input: ObservedInput): readonly ObservedFile[] {
  if (input.kind === "sql") return Object.values(input.inputs).flatMap((source) => filesOf(source.input));
  return input.kind === "path" ? input.files : [];
}

export function summarise(input: ObservedInput): string {
  switch (input.kind) {
    case "path": {
      const bytes = formatBytes(input.files.reduce((sum, file) => sum + file.size, 0));
      const names = listSome(
        input.files.map((file) => file.path),
        3,
      );
      return `${names} (${input.files.length === 1 ? "" : `${plural(input.files.length, "file")}, `}${bytes})`;
    }
    case "table":
      return `${input.table.name ?? input.table.catalogName ?? baseName(input.table.location)} at version ${input.snapshot.version}`;
    case "rows":
      return plural(input.rows.length, "inline row");
    case "sql": {
      const inputs = Object.values(input.inputs).map((source) => summarise(source.input));
      return inputs.length === 0 ? "a query" : `a query over ${inputs.join(", ")}`;
    }
  }
}

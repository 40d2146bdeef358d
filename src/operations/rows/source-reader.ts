// The two ways in which an action reads its source: plainly, which stops at the first bad row, or by screening.
import { DeltaformError } from "../../core/errors.js";
import type { StructType } from "../../delta/types.js";
import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import { ROW_FAULTS, type RowRules, type ScreeningOptions } from "../../engine/screening.js";
import type { Source } from "../../engine/source.js";
import { type BadRows, countOf, describeBadRows, LISTED_BAD_ROWS } from "../quarantine/bad-rows.js";

export interface OpenedSource {
  readonly schema: StructType;
  /** The rows to load. Screening holds them to the rules first. */
  rows(rules?: RowRules): Promise<{ readonly good: Relation; readonly badRows?: BadRows }>;
  close(): Promise<void>;
}

export type SourceReader = (source: Source) => Promise<OpenedSource>;

export function plainReader(engine: Engine): SourceReader {
  return async (source) => {
    const good = await engine.open(source);
    return { schema: good.schema, rows: async () => ({ good }), close: () => good.close() };
  };
}

export function screeningReader(engine: Engine, options?: ScreeningOptions): SourceReader {
  return async (source) => {
    if (!engine.screen) throw cannotSetAside();
    const screening = await engine.screen(source, options);
    return {
      schema: screening.schema,
      async rows(rules): ReturnType<OpenedSource["rows"]> {
        const { good, ...badRows } = await screening.separate(rules);
        return { good, badRows };
      },
      close: () => screening.close(),
    };
  };
}

export function cannotSetAside(): DeltaformError {
  return new DeltaformError("unsupported-on-spark", "The Spark engine cannot set bad rows aside.", {
    fix: "Remove badRows, or run this job with engine: embedded.",
  });
}

/** The columns of a source. A record that cannot be parsed is an error, unless the job sets such rows aside. */
export async function readSchema(engine: Engine, source: Source, setsAside: boolean): Promise<StructType> {
  try {
    return await schemaOf(plainReader(engine), source);
  } catch (error) {
    if (setsAside && mayComeFromBadRow(error)) return schemaOf(screeningReader(engine), source);
    throw await withAllBadRows(
      error,
      engine,
      source,
      async (read) => (await (await read(source)).rows()).badRows,
    );
  }
}

export async function schemaOf(read: SourceReader, source: Source): Promise<StructType> {
  const opened = await read(source);
  await opened.close();
  return opened.schema;
}

/** A record that is cut short can look like one that is too long. */
export function mayComeFromBadRow(error: unknown): error is DeltaformError {
  return (
    error instanceof DeltaformError &&
    [...ROW_FAULTS, "record-too-long", "multiple-matches"].includes(error.code)
  );
}

/**
 * The error of a plain read, which names one bad row, with an account of them all. `find` repeats the work with the
 * reader that it is given. If that fails too, the first error stands as it is.
 */
export async function withAllBadRows(
  error: unknown,
  engine: Engine,
  source: Source,
  find: (read: SourceReader) => Promise<BadRows | undefined>,
): Promise<unknown> {
  if (!mayComeFromBadRow(error) || !engine.screen || isReadOnce(source)) return error;
  const read = screeningReader(engine, { isStrict: true, limit: LISTED_BAD_ROWS });
  const opened: OpenedSource[] = [];
  try {
    const found = await find(async (again) => {
      const rows = await read({ ...again, onWarning: undefined });
      opened.push(rows);
      return rows;
    });
    if (!found || countOf(found) < 2) return error;
    const { code, message, fix, position, cause } = error;
    return new DeltaformError(code, `${message}\n${await describeBadRows(found)}`, { fix, position, cause });
  } catch (failure) {
    return failure instanceof DeltaformError && failure.code !== "interrupted" ? error : failure;
  } finally {
    for (const rows of opened) await rows.close();
  }
}

function isReadOnce({ input }: Source): boolean {
  return input.kind === "sql" ? Object.values(input.inputs).some(isReadOnce) : input.kind === "arrow";
}

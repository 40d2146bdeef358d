import { createReadStream } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { DeltaformError } from "../core/errors.js";
import { openDuckDbEngine } from "../engine/duckdb/duckdb-engine.js";
import type { LocalRelation, SelectOptions } from "../engine/relation.js";
import type { Source } from "../engine/source.js";
import { runParameters, type SqlParameters } from "../sql/parameters.js";
import { createScratchFolder } from "../storage/scratch.js";
import type { Store } from "../storage/store.js";
import { abortOnSignals } from "./interruption.js";
import { print, stdoutColors, stream } from "./terminal.js";

export interface RowFlags extends SelectOptions {
  readonly format: "table" | "jsonl" | "json" | "csv" | "parquet" | "arrow";
  readonly memoryLimit?: number;
}

const ROWS_IN_A_TABLE = 100;

/** Prints the rows of a source to standard output. Only the `table` format holds them all in memory. */
export async function printRows(
  store: Store,
  source: Source,
  flags: RowFlags,
  variables?: SqlParameters,
): Promise<void> {
  const { format, columns, limit, memoryLimit } = flags;
  if ((format === "parquet" || format === "arrow") && process.stdout.isTTY) {
    throw new DeltaformError("bad-option", `The format ${format} is not text.`, {
      fix: `Redirect it: … > rows.${format}`,
    });
  }
  const parameters = { ...variables, ...runParameters(Date.now()) };
  const engine = await openDuckDbEngine({ store, parameters, memoryLimit, signal: abortOnSignals() });
  try {
    const relation = await engine.open(source);
    if (format === "table") await printTable(relation, { columns, limit });
    else if (format === "jsonl") await printLines(relation.jsonLines({ columns, limit }));
    else if (format === "json") await printArray(relation.jsonLines({ columns, limit }));
    else if (format === "arrow") await printArrow(relation, { columns, limit });
    else if (format === "parquet") await printParquet(relation, { columns, limit });
    else await printLines(relation.csvLines({ columns, limit, escapeFormulas: flags.escapeFormulas }));
  } finally {
    await engine.close();
  }
}

async function printTable(
  relation: LocalRelation,
  { columns, limit = ROWS_IN_A_TABLE }: SelectOptions,
): Promise<void> {
  const { renderRows } = await import("./render/rows.js");
  const batches: (readonly string[])[] = [];
  for await (const batch of relation.jsonLines({ columns, limit })) batches.push(batch);
  const lines = batches.flat();
  const total = lines.length < limit ? lines.length : await relation.count();
  print(renderRows(relation.schema, columns, lines, total, stdoutColors));
}

async function printLines(batches: AsyncIterable<readonly string[]>): Promise<void> {
  for await (const lines of batches) {
    if (lines.length > 0 && !(await stream(`${lines.join("\n")}\n`))) return;
  }
}

async function printArray(batches: AsyncIterable<readonly string[]>): Promise<void> {
  let separator = "[\n";
  for await (const lines of batches) {
    if (lines.length === 0) continue;
    if (!(await stream(separator + lines.join(",\n")))) return;
    separator = ",\n";
  }
  print(separator === "[\n" ? "[]" : "\n]");
}

/** In Arrow's IPC streaming format. A stream that fails part-way lacks its end marker. */
async function printArrow(relation: LocalRelation, options: SelectOptions): Promise<void> {
  const { AsyncByteQueue, RecordBatchStreamWriter } = await import("apache-arrow");
  const writer = new RecordBatchStreamWriter();
  const pending: Uint8Array[] = [];
  // Left to itself, the writer would queue every batch however slowly they were read.
  writer.reset(Object.assign(new AsyncByteQueue(), { write: (bytes: Uint8Array) => pending.push(bytes) }));
  const flush = (): Promise<boolean> => stream(Buffer.concat(pending.splice(0)));
  for await (const batch of relation.arrowBatches(options)) {
    writer.write(batch);
    if (!(await flush())) return;
  }
  writer.finish();
  await flush();
}

async function printParquet(relation: LocalRelation, options: SelectOptions): Promise<void> {
  const folder = await createScratchFolder();
  try {
    const path = join(folder, "rows.parquet");
    await relation.writeParquet(path, options);
    for await (const chunk of createReadStream(path)) if (!(await stream(chunk))) return;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

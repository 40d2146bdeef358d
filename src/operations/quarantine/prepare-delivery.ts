import type { WriteSettings } from "../../engine/compression.js";
import type { Engine, PreparedOperation } from "../../engine/engine.js";
import { duckString } from "../../sql/duckdb-text.js";
import { Staging } from "../rows/staging.js";
import { namesOf, type RunRecord } from "../runs/record.js";
import type { RunLog } from "../runs/run-log.js";
import { deliveredPaths, deliveryName, ROW_KEY, sideFileSource, undelivered } from "./waiting-rows.js";

/** A restore of the target brings back a record that lists files delivered long ago. This many are still known. */
const REMEMBERED_FILES = 100;

export interface DeliveryRequest {
  /** The location of the job's target, and the job's last record there. */
  readonly target: string;
  readonly record: RunRecord;
  readonly quarantine: RunLog;
  readonly settings?: WriteSettings;
}

export interface Delivery {
  readonly operation: PreparedOperation;
  /** For the quarantine's mark. */
  readonly record: RunRecord;
  close(): Promise<void>;
}

/** The append of a job's waiting rows to its quarantine; undefined if none wait. */
export async function prepareDelivery(
  openEngine: () => Promise<Engine>,
  { target, record, quarantine, settings }: DeliveryRequest,
): Promise<Delivery | undefined> {
  const files = await undelivered(record, quarantine);
  if (files.length === 0) return undefined;
  const earlier = (await deliveredPaths(record, quarantine)).slice(-REMEMBERED_FILES);
  const delivered = [...new Set([...earlier, ...(record.badRows?.waiting ?? []).map(({ path }) => path)])];

  const { snapshot } = quarantine;
  const staging = new Staging(await openEngine());
  try {
    const waiting = await staging.open(sideFileSource(target, files));
    const held = await staging.open({
      input: { kind: "table", table: snapshot, columns: ["job", "file", "record"] },
    });
    // After a restore of its target, a job reads input again whose bad rows the quarantine has already.
    const source = await staging.compute(
      { waiting, held },
      () => `
        WITH present AS (
          SELECT ${ROW_KEY} AS key, count(*) AS copies FROM held
          WHERE job IN (${namesOf(record).map(duckString)}) GROUP BY key
        )
        SELECT job, file, line, record, code, reason, loaded_at
        FROM (SELECT *, row_number() OVER () AS place FROM waiting) LEFT JOIN present USING (key)
        WHERE copy > coalesce(copies, 0) ORDER BY place`,
    );
    const rules = { replace: { kind: "nothing" }, extraColumns: "error", missingColumns: "fill" } as const;
    const operation = await staging.engine.prepare({
      kind: "write",
      source,
      target: snapshot,
      ...rules,
      settings,
    });
    return {
      operation,
      record: { job: deliveryName(record), definition: "", runTime: record.runTime, delivered },
      async close(): Promise<void> {
        await operation.close();
        await staging.close();
      },
    };
  } catch (error) {
    await staging.close();
    throw error;
  }
}

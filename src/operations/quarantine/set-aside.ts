import { findSnapshot } from "../../delta/snapshot.js";
import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import { duckString } from "../../sql/duckdb-text.js";
import type { Store } from "../../storage/store.js";
import { Staging } from "../rows/staging.js";
import type { BadRowFiles, RunRecord } from "../runs/record.js";
import { RunLog } from "../runs/run-log.js";
import { writeSideFile } from "../runs/side-files.js";
import { ROW_KEY, sideFileSource, undelivered } from "./waiting-rows.js";

/** Beyond this many files of hashes, they are written again as one. */
const MAX_SEEN_FILES = 64;

export interface SetAside {
  /** The locations of the job's target and of its quarantine. */
  readonly target: string;
  readonly quarantine: string;
  /** The run's record, with the files that earlier runs have left. */
  readonly record: RunRecord;
  /** As `Separated.bad`; undefined if the run has none. */
  readonly rows: Relation | undefined;
  /** The run reads only input that no earlier run has, so a row that equals an earlier one is another row. */
  readonly isNewInput: boolean;
  /** Epoch milliseconds. */
  readonly runTime: number;
}

/** Writes the side files for a run's bad rows, and gives the files for its record to name. */
export async function setAside(
  store: Store,
  engine: Engine,
  request: SetAside,
): Promise<BadRowFiles | undefined> {
  const { target, quarantine, record, rows } = request;
  if (!record.badRows && !rows) return undefined;
  const snapshot = record.badRows?.waiting.length ? await findSnapshot(store, quarantine) : undefined;
  const waiting = await undelivered(record, snapshot && new RunLog(store, snapshot));
  const seen = record.badRows?.seen ?? [];
  if (!rows) return { waiting, seen };

  const staging = new Staging(engine);
  try {
    const known = await (seen.length > 0
      ? staging.open(sideFileSource(target, seen))
      : staging.compute({ rows }, () => "SELECT '' AS key, 0::BIGINT AS copy WHERE false"));
    const fresh = await staging.compute({ bad: rows, known }, () => unseenRows(request));
    const count = await fresh.count();
    if (count === 0) return { waiting, seen };
    const compacts = seen.length >= MAX_SEEN_FILES;
    const keys = await staging.compute(
      { fresh, known },
      () => `SELECT key, max(copy) AS copy
        FROM (SELECT key, copy FROM fresh UNION ALL SELECT key, copy FROM known WHERE ${compacts}) GROUP BY key`,
    );
    return {
      waiting: [...waiting, { ...(await writeSideFile(store, target, fresh)), rows: count }],
      seen: [...(compacts ? [] : seen), await writeSideFile(store, target, keys)],
    };
  } finally {
    await staging.close();
  }
}

/** `copy` numbers the rows of one key from 1, over all runs. A file's path tells whether it was read before. */
function unseenRows({ record, runTime, isNewInput }: SetAside): string {
  return `
    WITH keyed AS (SELECT *, ${ROW_KEY} AS key, row_number() OVER () AS place FROM bad),
    numbered AS (SELECT *, row_number() OVER (PARTITION BY key ORDER BY place) AS occurrence FROM keyed),
    compared AS (
      SELECT numbered.*, coalesce(copies, 0) AS earlier
      FROM numbered LEFT JOIN (SELECT key, max(copy) AS copies FROM known GROUP BY key) USING (key)
    )
    SELECT ${duckString(record.job)} AS job, file, line, record, code, reason,
      make_timestamptz(${runTime}::BIGINT * 1000) AS loaded_at, key,
      occurrence + CASE WHEN ${isNewInput} AND file IS NULL THEN earlier ELSE 0 END AS copy
    FROM compared WHERE copy > earlier ORDER BY place`;
}

import { setTimeout as sleep } from "node:timers/promises";
import type { Store } from "../../storage/store.js";
import type { Action } from "../actions.js";
import { writeCheckpoint } from "../checkpoint.js";
import { isFeatureEnabled } from "../features.js";
import { advanceSnapshot } from "../log/build-snapshot.js";
import { writeChecksum } from "../log/checksum.js";
import { encodeJsonActions } from "../log/json-actions.js";
import { totalsOf } from "../log/replay.js";
import { tableProperties } from "../properties.js";
import type { FileTotals, Snapshot } from "../table-state.js";
import { CommitOutcomeUnknownError, ConcurrentWriteError } from "./conflict-errors.js";
import { nextInCommitTimestamp, recordEnablement } from "./in-commit-timestamps.js";
import { putCommit } from "./put-commit.js";
import { type LatestVersion, Rebaser } from "./rebase.js";
import type { CommitRequest } from "./request.js";
import { assignRowIds, assignsRowIds } from "./row-ids.js";
import { beginTransaction, commitInfoOf, type Transaction } from "./transaction.js";

export type { CommitRequest, Operation, Reads } from "./request.js";

const MAX_ATTEMPTS = 200;
const LONGEST_PAUSE_MS = 500;

/** A transaction as it would be written at one version. */
interface Attempt {
  readonly actions: readonly Action[];
  readonly inCommitTimestamp: number | undefined;
  readonly result: Snapshot;
}

/**
 * Makes one atomic commit, after any commits of others that do not conflict with it.
 * When it throws, nothing was committed, unless the error is a CommitOutcomeUnknownError.
 */
export async function commit(store: Store, request: CommitRequest): Promise<{ version: number }> {
  const { location, signal } = request;
  const transaction = await beginTransaction(request);
  const rebaser = new Rebaser(store, transaction);
  for (let attempts = 1; ; attempts++) {
    const tip = await rebaser.catchUp();
    const attempt = await prepareAttempt(store, transaction, tip);
    const { version } = attempt.result;
    signal?.throwIfAborted();
    if ((await putCommit(store, location, version, encodeJsonActions(attempt.actions))) === "committed") {
      await checkNotInGap(store, tip, attempt.result);
      // A rehearsed commit gets its checksum and checkpoint when it is published.
      if (!store.isOverlay) await summarize(store, transaction, tip, attempt);
      return { version };
    }
    if (attempts === MAX_ATTEMPTS) {
      throw new ConcurrentWriteError(
        { location, version, operation: undefined },
        `others won all ${MAX_ATTEMPTS} attempts`,
      );
    }
    await sleep(Math.random() * Math.min(LONGEST_PAUSE_MS, 5 * 2 ** attempts));
  }
}

async function prepareAttempt(
  store: Store,
  transaction: Transaction,
  { snapshot: base, file }: LatestVersion,
): Promise<Attempt> {
  const next = { location: transaction.request.location, version: (base?.version ?? -1) + 1 };
  let { actions } = transaction;
  const definition = advanceSnapshot(base, { ...next, actions });
  if (assignsRowIds(definition)) actions = assignRowIds(actions, base);
  const inCommitTimestamp = isFeatureEnabled(definition, "inCommitTimestamp")
    ? await nextInCommitTimestamp(store, base, file)
    : undefined;
  if (inCommitTimestamp !== undefined) actions = recordEnablement(actions, base, inCommitTimestamp);
  actions = [{ commitInfo: commitInfoOf(transaction, inCommitTimestamp) }, ...actions];
  return { actions, inCommitTimestamp, result: advanceSnapshot(base, { ...next, actions }) };
}

/** Clean-up deletes oldest first. While the previous commit is there, our version's name was never freed by it. */
async function checkNotInGap(
  store: Store,
  { file }: LatestVersion,
  { location, version }: Snapshot,
): Promise<void> {
  if (file?.kind !== "commit") return;
  // A store that fails here has still taken the commit, onto a log that was whole a moment ago.
  if (await store.stat(file.location).catch(() => true)) return;
  throw new CommitOutcomeUnknownError(
    location,
    version,
    new Error("The log was cleaned up at the same moment."),
  );
}

/** Writes the checksum and, when due, a checkpoint. The commit stands without either, so their failure is not its failure. */
async function summarize(
  store: Store,
  transaction: Transaction,
  tip: LatestVersion,
  { result, inCommitTimestamp }: Attempt,
): Promise<void> {
  const checksum = async (): Promise<void> => {
    const totals = await totalsAfter(transaction, tip, result);
    if (totals)
      await writeChecksum(store, result, {
        txnId: transaction.id,
        ...totals,
        inCommitTimestampOpt: inCommitTimestamp,
      });
  };
  const checkpoint = async (): Promise<void> => {
    const isDue =
      result.version > 0 && result.version % tableProperties(result.metadata).checkpointInterval === 0;
    if (isDue) await writeCheckpoint(store, result);
  };
  await Promise.allSettled([checksum(), checkpoint()]);
}

/** Undefined when exact figures would take reading a long list of files. */
async function totalsAfter(
  transaction: Transaction,
  tip: LatestVersion,
  result: Snapshot,
): Promise<FileTotals | undefined> {
  const { snapshot } = transaction.request;
  if (!snapshot || snapshot.origin?.filesAreCheap()) return totalsOf(await result.files());
  const before = snapshot.origin?.totals;
  const files = transaction.actions.flatMap((action) => ("add" in action ? action.add : []));
  const onlyAddsNewFiles = transaction.isBlindAppend && files.every((file) => file.dataChange);
  if (!before || !onlyAddsNewFiles || tip.passed.length > 0) return undefined;
  const added = totalsOf(files);
  return {
    numFiles: before.numFiles + added.numFiles,
    tableSizeBytes: before.tableSizeBytes + added.tableSizeBytes,
  };
}

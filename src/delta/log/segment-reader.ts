import pMap from "p-map";
import { FileNotFoundError, type Store } from "../../storage/store.js";
import { type CheckpointReader, openCheckpoint } from "./checkpoint/read-checkpoint.js";
import { type Checksum, readChecksum, verifyDefinition, verifyTotals } from "./checksum.js";
import type { LogAction } from "./decode-action.js";
import { type ActionGroup, type JsonLogFile, visitJsonActions } from "./json-actions.js";
import { CorruptLogFileError, invalidLog } from "./log-errors.js";
import type { LogFile } from "./log-files.js";
import { DefinitionReplay, FileReplay, reconciliationKey, totalsOf } from "./replay.js";
import type { LogSegment } from "./segment.js";

const CONCURRENT_READS = 16;

type DeltaFile = JsonLogFile & LogFile;

/** Replays one log segment. Its commits are fetched once, and used first for the definition and later for the files. */
export class SegmentReader {
  private constructor(
    readonly segment: LogSegment,
    readonly checksum: Checksum | undefined,
    private readonly checkpoint: CheckpointReader | undefined,
    private readonly deltas: readonly DeltaFile[],
  ) {}

  static async open(store: Store, segment: LogSegment): Promise<SegmentReader> {
    const [checksum, checkpoint, deltas] = await Promise.all([
      segment.checksum && readChecksum(store, segment.checksum),
      segment.checkpoint && openCheckpoint(store, segment.location, segment.checkpoint),
      pMap(segment.deltas, async (file) => ({ ...file, bytes: await readDeltaFile(store, file.location) }), {
        concurrency: CONCURRENT_READS,
      }),
    ]);
    return new SegmentReader(segment, checksum, checkpoint, deltas);
  }

  /** The size of all that `files` would decode. */
  get bytes(): number {
    return this.deltas.reduce((sum, delta) => sum + delta.bytes.length, this.checkpoint?.bytes ?? 0);
  }

  async definition(): Promise<DefinitionReplay> {
    const replay = new DefinitionReplay();
    await this.replay(
      "definition",
      (action) => replay.apply(action),
      (checksum) => verifyDefinition(checksum, replay),
    );
    return replay;
  }

  async files(): Promise<FileReplay> {
    const { location, version } = this.segment;
    const replay = new FileReplay(location);
    await this.replay(
      "files",
      (action) => replay.apply(action),
      (checksum) => verifyTotals(checksum, totalsOf(replay.live.values())),
    );
    const duplicate = replay.findDuplicate();
    if (duplicate) throw invalidLog(location, version, `it lists the data file ${duplicate.path} twice`);
    return replay;
  }

  private async replay(
    group: ActionGroup,
    apply: (action: LogAction) => void,
    verify: (checksum: Checksum) => void,
  ): Promise<void> {
    const verifyAt = (version: number | undefined): void => {
      if (this.checksum && this.checksum.file.version === version) verify(this.checksum);
    };
    await this.checkpoint?.visit(group, apply);
    verifyAt(this.segment.checkpoint?.version);
    for (const delta of this.deltas) {
      if (delta.kind === "compaction") assertReconciled(this.segment.location, delta, group);
      visitJsonActions(delta, group, apply);
      verifyAt(delta.lastVersion);
    }
  }
}

function assertReconciled(location: string, compaction: DeltaFile, group: ActionGroup): void {
  const keys = new Set<string>();
  visitJsonActions(compaction, group, (action) => {
    const key = reconciliationKey(location, action);
    if (key === undefined) return;
    if (keys.has(key)) {
      throw new CorruptLogFileError(
        compaction.location,
        "it has two actions on one thing, and does not say which is newer",
      );
    }
    keys.add(key);
  });
}

async function readDeltaFile(store: Store, location: string): Promise<Uint8Array> {
  try {
    return await store.read(location);
  } catch (error) {
    // Log clean-up may have run since the listing. Reporting damage makes the reader try again from a newer checkpoint.
    throw error instanceof FileNotFoundError
      ? new CorruptLogFileError(location, "it has vanished", error)
      : error;
  }
}

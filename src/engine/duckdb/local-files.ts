// DuckDB opens local paths only. Remote files come through the Store, into the session's scratch folder.
import { rm } from "node:fs/promises";
import pMap from "p-map";
import { plural } from "../../core/text.js";
import { isLocal } from "../../storage/location.js";
import { FileNotFoundError } from "../../storage/store.js";
import { type ColumnFilter, RemoteCopy } from "./read/remote-copy.js";
import type { Session } from "./session.js";

export interface WantedFile {
  readonly location: string;
  readonly size?: number;
}

export interface LocalFiles {
  /** In the order of the files asked for. */
  readonly paths: readonly string[];
  close(): Promise<void>;
}

const CONCURRENCY = 16;

interface SharedCopy {
  readonly copy: RemoteCopy;
  users: number;
}

/** Scans that are open at the same time share their copies. */
const copiesBySession = new WeakMap<Session, Map<string, SharedCopy>>();

/**
 * Throws FileNotFoundError when a file is missing. With `needsColumn`, the files are Parquet, and the copy
 * of a remote one may lack the data of other columns.
 */
export async function localFiles(
  session: Session,
  files: readonly WantedFile[],
  needsColumn?: ColumnFilter,
): Promise<LocalFiles> {
  const copies = copiesBySession.get(session) ?? new Map<string, SharedCopy>();
  copiesBySession.set(session, copies);
  const held: SharedCopy[] = [];

  function hold({ location, size }: WantedFile): RemoteCopy | string {
    const rehearsed = session.options.store.localPath?.(location);
    if (rehearsed) session.origins.set(rehearsed, location);
    if (rehearsed || isLocal(location)) return rehearsed ?? location;
    const shared = copies.get(location) ?? {
      copy: new RemoteCopy(
        session.options.store,
        session.scratch,
        location,
        size,
        session.scratchPath("copy"),
      ),
      users: 0,
    };
    copies.set(location, shared);
    session.origins.set(shared.copy.path, location);
    shared.users++;
    held.push(shared);
    return shared.copy;
  }

  async function localPath(file: RemoteCopy | string): Promise<string> {
    session.throwIfStopped();
    if (typeof file !== "string") {
      await file.fetch(needsColumn);
      return file.path;
    }
    if (!(await session.options.store.stat(file))) throw new FileNotFoundError(file);
    session.inputPaths.add(file);
    return file;
  }

  async function close(): Promise<void> {
    const unused = held.splice(0).filter((shared) => --shared.users === 0);
    for (const { copy } of unused) {
      copies.delete(copy.location);
      session.origins.delete(copy.path);
    }
    for (const { copy } of unused) {
      await copy.settled();
      await rm(copy.path, { force: true });
      session.scratch.release(copy.path);
    }
  }

  try {
    const wanted = files.map(hold);
    assertRoom(session, held, needsColumn);
    return { paths: await pMap(wanted, localPath, { concurrency: CONCURRENCY }), close };
  } catch (error) {
    await close();
    throw error;
  }
}

function assertRoom(session: Session, held: readonly SharedCopy[], needsColumn?: ColumnFilter): void {
  const copies = [...new Set(held)].map(({ copy }) => copy);
  const others = copies.length > 1 ? ` and ${plural(copies.length - 1, "other file")}` : "";
  const bytes = copies.reduce((sum, copy) => sum + copy.leastToFetch(needsColumn), 0);
  session.scratch.assertRoom(bytes, `Reading ${copies[0]?.location}${others}`);
}

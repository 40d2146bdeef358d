interface Commit {
  readonly version: number;
  readonly restoredVersion?: number;
}

/**
 * The commits, oldest first, that still matter to a reader who has seen version `seen`. A restore and the
 * commits that it undid cancel out, provided that the reader has seen none of them.
 */
export function withoutUndone<T extends Commit>(commits: readonly T[], seen: number): T[] {
  const standing: T[] = [];
  let newestStanding = Number.POSITIVE_INFINITY;
  // From the end, because a restore may itself have been undone.
  for (const commit of commits.toReversed()) {
    if (commit.version > newestStanding) continue;
    const { restoredVersion = -1 } = commit;
    if (restoredVersion >= Math.max(seen, 0)) newestStanding = restoredVersion;
    else standing.push(commit);
  }
  return standing.reverse();
}

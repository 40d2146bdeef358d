import { expect, onTestFinished } from "vitest";
import { listCommits, readCommit } from "../../src/delta/history.js";
import { findSnapshot } from "../../src/delta/snapshot.js";
import { openDuckDbEngine } from "../../src/engine/duckdb/duckdb-engine.js";
import { openStore } from "../../src/storage/open-store.js";
import { FaultyStore } from "../support/faulty-store.js";
import { errorsOf } from "../support/project.js";

/**
 * Reads all that a reader sees of a table, less what differs from run to run, as comparable text. That includes its
 * bad rows, if a table named "rejects" lies beside it.
 */
export async function stateReader(store = openStore()) {
  const engine = await openDuckDbEngine({ store, parameters: {} });
  onTestFinished(() => engine.close());
  const rowsOf = async (table, columns?) => {
    const relation = await engine.open({ input: { kind: "table", table } });
    const rows = [];
    for await (const lines of relation.jsonLines({ columns })) rows.push(...lines);
    await relation.close();
    return rows;
  };
  return async (location: string) => {
    const table = await findSnapshot(store, location).catch(async (error) => {
      // Deleting cannot be atomic, so a destroy first has every reader refuse the table.
      const { version } = (await listCommits(store, location)).at(-1);
      const [{ commitInfo }] = await readCommit(store, location, version);
      if (commitInfo.operation === "DROP TABLE") return undefined;
      throw error;
    });
    if (!table) return "no table";
    const rows = await rowsOf(table);
    const quarantine = await findSnapshot(store, location.replace(/[^/]+$/, "rejects"));
    if (quarantine) rows.push(...(await rowsOf(quarantine, ["file", "line", "record"])));
    const { schemaString, partitionColumns, configuration } = table.metadata;
    const marks = [...table.transactions.values()].map(({ appId, version }) => `${appId} ${version}`);
    const definition = JSON.stringify([table.protocol, schemaString, partitionColumns, configuration]);
    return [definition, ...marks.sort(), ...rows.sort()].join("\n");
  };
}

/** Applies without a fault, and gives the states that the table passes through. */
export async function cleanRun(project, stateOf) {
  const states = [await stateOf(project.location("t"))];
  const store = new FaultyStore(project.store);
  const commit = store.putIfAbsent.bind(store);
  store.putIfAbsent = async (location, body) => {
    const outcome = await commit(location, body);
    if (/\d\.json$/.test(location)) states.push(await stateOf(project.location("t")));
    return outcome;
  };
  const report = await project.apply({ store });
  expect(errorsOf(report)).toEqual([]);
  expect(store.writes).not.toEqual([]);
  await project.expectSettled();
  return { states, store };
}

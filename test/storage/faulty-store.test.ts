import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { openStore } from "../../src/storage/open-store.js";
import { FaultyStore, InjectedFault } from "../support/faulty-store.js";
import { temporaryFolder } from "../support/folders.js";
import { bytes, namesIn } from "./contract.js";

test.each([
  [{ when: "before" }, ["a", "c"], 1],
  [{ when: "after" }, ["a", "b", "c"], 1],
  [{ when: "after", permanent: true }, ["a", "b"], 2],
])("the second write fails %j", async (fault, written, failures) => {
  const root = temporaryFolder();
  const store = new FaultyStore(openStore(), {
    call: 2,
    matches: ({ method }) => method === "put",
    ...fault,
  });
  const errors = [];
  await namesIn(store, root);
  for (const name of "abc")
    await store.put(`${root}/${name}`, bytes(name)).catch((error) => errors.push(error));
  expect(readdirSync(root)).toEqual(written);
  expect(errors).toEqual(Array(failures).fill(expect.any(InjectedFault)));
  expect(store.struck).toEqual({ method: "put", location: `${root}/b` });
  expect([store.calls.length, store.writes.length]).toEqual([4, 3]);
});

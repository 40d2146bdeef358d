import { describe } from "vitest";
import { openStore } from "../../src/storage/open-store.js";
import { storeContract } from "../storage/contract.js";
import { clouds, freshRoot } from "./support/stores.js";

describe.each(clouds)("%s", (cloud) => {
  storeContract(async () => {
    const { root, storageOptions } = await freshRoot(cloud);
    return { store: openStore(storageOptions), root };
  });
});

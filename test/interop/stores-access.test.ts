import { generateKeyPairSync } from "node:crypto";
import { join } from "node:path";
import { inspect } from "node:util";
import { ContainerClient } from "@azure/storage-blob";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { openS3Client } from "../../src/storage/cloud/s3-client.js";
import { openStore } from "../../src/storage/open-store.js";
import { StorageSettings } from "../../src/storage/options.js";
import { FileNotFoundError } from "../../src/storage/store.js";
import { bytes, localFile, namesIn, putAll, textOf } from "../storage/contract.js";
import { temporaryFolder } from "../support/folders.js";
import { startFaultyProxy } from "./support/faulty-proxy.js";
import { deltaRs } from "./support/peers.js";
import { offlineEnvironment } from "./support/start-peers.js";
import { ACCOUNT, BUCKET, OPEN_BUCKET, S3_SECRET } from "./support/store-servers.js";
import { azureSasOptions, clouds, freshRoot, serverEndpoint } from "./support/stores.js";

beforeEach(() => {
  for (const [name, value] of Object.entries(offlineEnvironment)) vi.stubEnv(name, value);
});
afterEach(() => vi.unstubAllEnvs());

const WRONG = btoa("a-wrong-secret");

/** Each call gets a store of its own, so that none profits from what another learnt. */
async function expectEveryCallToFail(options, root, code) {
  const file = `${root}/f`;
  const calls = [
    (store) => store.read(file),
    (store) => store.stat(file),
    (store) => namesIn(store, root),
    (store) => store.put(file, bytes("x")),
    (store) => store.putIfAbsent(file, bytes("x")),
    (store) => store.delete([file]),
    (store) => store.delete([file, `${file}2`]),
    (store) => store.upload(localFile(bytes("x")), file),
    (store) => store.download(file, join(temporaryFolder(), "f")),
  ];
  for (const call of calls) {
    const error = await call(openStore(options)).catch((thrown) => thrown);
    expect(error, String(call)).toMatchObject({ code, fix: expect.any(String) });
    expect(inspect(error, { depth: 9 })).not.toMatch(new RegExp(`${WRONG}|authorization:|PRIVATE KEY`));
  }
}

test.each(clouds)("%s: a missing bucket is an error, not a missing file", async (cloud) => {
  const { root, storageOptions } = await freshRoot(cloud);
  await expectEveryCallToFail(storageOptions, root.replace(BUCKET, "no-such-bucket"), "bucket-not-found");
});

test.each(clouds)("%s: a path that would reach another object is refused", async (cloud) => {
  const { root, storageOptions } = await freshRoot(cloud);
  for (const location of [`${root}/a/../b`, root.slice(0, root.lastIndexOf("/"))]) {
    await expect(openStore(storageOptions).delete([location])).rejects.toMatchObject({
      code: "invalid-location",
    });
  }
});

test("S3: a wrong key is denied", async () => {
  const { root, storageOptions } = await freshRoot("s3");
  await expectEveryCallToFail({ ...storageOptions, AWS_SECRET_ACCESS_KEY: WRONG }, root, "access-denied");
});

test("S3: a profile gives the keys and the endpoint", async () => {
  const { root, storageOptions } = await freshRoot("s3");
  const profile = `[profile lake]
aws_access_key_id = ${ACCOUNT}
aws_secret_access_key = ${S3_SECRET}
endpoint_url = ${storageOptions.AWS_ENDPOINT_URL}`;
  vi.stubEnv("AWS_CONFIG_FILE", localFile(bytes(profile)));
  vi.stubEnv("AWS_PROFILE", "lake");
  vi.stubEnv("AWS_ACCESS_KEY_ID", undefined);
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", undefined);
  // First, so that no request can leave this machine.
  expect((await openS3Client(new StorageSettings())).isAws).toBe(false);
  expect(await openStore().putIfAbsent(`${root.replace("s3:", "s3a:")}/f`, bytes("x"))).toBe("created");
  expect(await namesIn(openStore(storageOptions), root)).toEqual(["f"]);
});

test("S3: a batch names a file that it may not delete, and deletes the rest", async () => {
  const root = (await freshRoot("s3")).root.replace(BUCKET, OPEN_BUCKET);
  const store = openStore({ AWS_ENDPOINT_URL: await serverEndpoint("s3"), AWS_SKIP_SIGNATURE: "true" });
  const names = ["a", "protected-1", "protected-2", "z"];
  await putAll(store, root, names);
  await expect(store.delete(names.map((name) => `${root}/${name}`))).rejects.toThrow(
    /protected-\d: access is denied.* 1 other file could not/,
  );
  expect(await namesIn(store, root)).toEqual(["protected-1", "protected-2"]);
});

test("Azure: a wrong key or SAS token is denied", async () => {
  const { root } = await freshRoot("azure");
  const { sas_token, ...account } = azureSasOptions(await serverEndpoint("azure"), "racwdl");
  await expectEveryCallToFail({ ...account, account_key: WRONG }, root, "access-denied");
  const forged = sas_token.replace(/sig=[^&]*/, `sig=${WRONG}`);
  await expectEveryCallToFail({ ...account, sas_token: forged }, root, "access-denied");
});

test("Azure: a SAS token serves every spelling, and folders that appear as blobs are no files", async () => {
  const { root } = await freshRoot("azure");
  const options = azureSasOptions(await serverEndpoint("azure"), "racwdl");
  const store = openStore(options);
  const key = root.split("/").at(-1);
  const container = new ContainerClient(`${options.azure_endpoint}/${BUCKET}?${options.sas_token}`);
  await container.uploadBlockBlob(`${key}/p=1`, "", 0, { metadata: { hdi_isfolder: "true" } });
  await putAll(store, `abfss://${BUCKET}@${ACCOUNT}.dfs.core.windows.net/${key}`, ["p=1/f", "p=1/g"]);

  const spelling = `wasbs://${BUCKET}@${ACCOUNT}.blob.core.windows.net/${key}`;
  expect(await namesIn(store, spelling, { recursive: true })).toEqual(["p=1/f", "p=1/g"]);
  expect(await namesIn(store, root)).toEqual([]);
  expect(await store.stat(`${root}/p=1`)).toBeUndefined();
  await expect(store.read(`${root}/p=1`)).rejects.toThrow(FileNotFoundError);
  await store.delete([`${root}/p=1/f`, `${root}/p=1/g`]);
  expect(await namesIn(store, root, { recursive: true })).toEqual([]);
});

test("GCS: a service account signs requests, and a refusal of it is an error", async () => {
  const proxy = await startFaultyProxy(await serverEndpoint("gcs"));
  const { root } = await freshRoot("gcs");
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const key = {
    type: "service_account",
    project_id: "tests",
    client_email: "tests@deltaform.invalid",
    private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
  };
  const options = {
    GOOGLE_BASE_URL: proxy.endpoint,
    GOOGLE_SERVICE_ACCOUNT: localFile(bytes(JSON.stringify(key))),
  };
  await openStore(options).put(`${root}/f`, bytes("x"));
  expect(JSON.parse(atob(proxy.seen[0].headers.authorization.split(".")[1])).iss).toBe(key.client_email);

  // The emulator checks no credentials.
  proxy.rule = () => ({ status: 403, body: JSON.stringify({ error: { message: "Permission denied" } }) });
  await expectEveryCallToFail(options, root, "access-denied");
  const broken = { GOOGLE_BASE_URL: proxy.endpoint, GOOGLE_SERVICE_ACCOUNT_KEY: `{"private_key": ${WRONG}` };
  await expectEveryCallToFail(broken, root, "invalid-storage-option");
});

test("Azure: a name that the service may change is never written", async () => {
  const { root, storageOptions } = await freshRoot("azure");
  const store = openStore(storageOptions);
  for (const name of ["maker=Acme Inc./f", "a\\b"]) {
    await expect(store.put(`${root}/${name}`, bytes("x"))).rejects.toMatchObject({
      code: "invalid-location",
    });
  }
  expect(await namesIn(store, root, { recursive: true })).toEqual([]);
});

const ROWS = [
  { id: 1, zone: "up town" },
  { id: 2, zone: "15%/né?" },
];

function writeWithDeltaRs(root, options) {
  return deltaRs.python(
    `
    import pyarrow, deltalake
    rows = pyarrow.Table.from_pylist(args["rows"])
    deltalake.write_deltalake(args["root"], rows, partition_by=["zone"], storage_options=args.get("options"))
    `,
    { root, options, rows: ROWS },
  );
}

// fake-gcs-server does not take the XML uploads of delta-rs.
test.each(["s3", "azure"])(
  "%s: files that delta-rs wrote are listed under their logged names",
  async (cloud) => {
    const { root, storageOptions, deltaRsOptions } = await freshRoot(cloud);
    const store = openStore(storageOptions);
    await writeWithDeltaRs(root, deltaRsOptions);

    const commit = `${root}/_delta_log/${"0".repeat(20)}.json`;
    expect(await store.putIfAbsent(commit, bytes("ours"))).toBe("exists");
    const lines = textOf(await store.read(commit))
      .trim()
      .split("\n");
    const adds = lines.flatMap((line) => JSON.parse(line).add ?? []);
    const names = await namesIn(store, root, {
      recursive: true,
      skipFolder: (path) => path === "_delta_log",
    });
    expect(names).toEqual(adds.map(({ path }) => decodeURIComponent(path)).sort());
  },
);

test.each(clouds)("%s: delta-rs reads a table that was uploaded", async (cloud) => {
  const { root, storageOptions, deltaRsOptions } = await freshRoot(cloud);
  const store = openStore(storageOptions);
  const folder = temporaryFolder();
  await writeWithDeltaRs(folder);
  for (const name of await namesIn(store, folder, { recursive: true })) {
    await store.upload(`${folder}/${name}`, `${root}/${name}`);
  }
  const rows = await deltaRs.python(
    `
    import pyarrow, deltalake
    table = deltalake.DeltaTable(args["root"], storage_options=args["options"])
    query = deltalake.QueryBuilder().register("t", table).execute("SELECT * FROM t ORDER BY id")
    result = pyarrow.table(query.read_all()).to_pylist()
    `,
    { root, options: deltaRsOptions },
  );
  expect(rows).toEqual(ROWS);
});

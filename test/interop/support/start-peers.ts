import { spawn } from "node:child_process";
import { mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { installPython, peersFolder } from "./install-python.js";
import { serveStoresOnDemand } from "./store-servers.js";

/** Static credentials, and no look-up of any at a metadata address. */
export const offlineEnvironment = {
  AWS_ACCESS_KEY_ID: "deltaform",
  AWS_SECRET_ACCESS_KEY: "deltaform-secret",
  AWS_REGION: "us-east-1",
  AWS_EC2_METADATA_DISABLED: "true",
  METADATA_SERVER_DETECTION: "none",
  NO_GCE_CHECK: "true",
};

/** `settings` take the place of Spark's usual ones. */
export async function startPeer(python: string, name: string, settings = {}) {
  const cwd = mkdtempSync(join(tmpdir(), `deltaform-${name}-`));
  const log = join(peersFolder, `${name}.log`);
  const child = spawn(
    python,
    [resolve("test/interop/support/peer.py"), peersFolder, JSON.stringify(settings)],
    {
      cwd,
      env: {
        ...process.env,
        ...offlineEnvironment,
        TZ: "UTC",
        SPARK_LOCAL_IP: "127.0.0.1",
        PYSPARK_PYTHON: python,
      },
      stdio: ["pipe", "pipe", openSync(log, "w")],
    },
  );
  const url = await new Promise<string>((started, failed) => {
    createInterface({ input: child.stdout }).once("line", started);
    child.once("exit", () => failed(new Error(`The ${name} peer did not start; see ${log}.`)));
  });
  const stop = () => {
    child.stdin.end();
    rmSync(cwd, { recursive: true, force: true });
  };
  return { url, stop };
}

/** `DELTAFORM_SPARK_PEER` names a peer.py that is already running, which saves Spark's start-up. */
export default async function startPeers(project) {
  const python = installPython();
  const running = process.env.DELTAFORM_SPARK_PEER;
  const spark = running ? { url: running, stop() {} } : await startPeer(python, "spark");
  const deltaRs = await startPeer(python, "delta-rs");
  const stores = await serveStoresOnDemand();
  project.provide("peers", { spark: spark.url, deltaRs: deltaRs.url, stores: stores.url, python });
  return () => {
    spark.stop();
    deltaRs.stop();
    return stores.stop();
  };
}

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, openSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { peersFolder } from "./install-python.js";
import { installAzurite, installFakeGcs, installMinio } from "./install-servers.js";

export const BUCKET = "lake";
/** On MinIO, a bucket that takes unsigned requests, which a proxy is free to change. */
export const OPEN_BUCKET = "open-lake";
export const ACCOUNT = "deltaform";
export const S3_SECRET = "deltaform-secret";
export const AZURE_KEY = btoa("deltaform-azurite-secret");

const servers = {
  s3: {
    async command(port: number, folder: string) {
      return [
        await installMinio(),
        "server",
        "--quiet",
        "--certs-dir",
        folder,
        "--address",
        `127.0.0.1:${port}`,
        "data",
      ];
    },
    env: {
      MINIO_ROOT_USER: ACCOUNT,
      MINIO_ROOT_PASSWORD: S3_SECRET,
      MINIO_BROWSER: "off",
      MINIO_UPDATE: "off",
      MINIO_CALLHOME_ENABLE: "off",
    },
    readyPath: "/minio/health/cluster",
    async prepare(endpoint: string) {
      process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
      const { S3 } = await import("@aws-sdk/client-s3");
      const credentials = { accessKeyId: ACCOUNT, secretAccessKey: S3_SECRET };
      const s3 = new S3({ endpoint, credentials, region: "us-east-1", forcePathStyle: true });
      for (const Bucket of [BUCKET, OPEN_BUCKET]) await s3.createBucket({ Bucket });
      const bucket = `arn:aws:s3:::${OPEN_BUCKET}`;
      const Statement = [
        { Effect: "Allow", Principal: "*", Action: "s3:*", Resource: [bucket, `${bucket}/*`] },
        { Effect: "Deny", Principal: "*", Action: "s3:DeleteObject", Resource: `${bucket}/*/protected*` },
      ];
      await s3.putBucketPolicy({
        Bucket: OPEN_BUCKET,
        Policy: JSON.stringify({ Version: "2012-10-17", Statement }),
      });
      s3.destroy();
    },
  },
  azure: {
    async command(port: number) {
      const flags = ["--disableTelemetry", "--inMemoryPersistence", "--skipApiVersionCheck", "--silent"];
      return [
        process.execPath,
        await installAzurite(),
        "--blobHost",
        "127.0.0.1",
        "--blobPort",
        `${port}`,
        ...flags,
      ];
    },
    env: { AZURITE_ACCOUNTS: `${ACCOUNT}:${AZURE_KEY}` },
    readyPath: "/",
    async prepare(endpoint: string) {
      const { ContainerClient, StorageSharedKeyCredential } = await import("@azure/storage-blob");
      const key = new StorageSharedKeyCredential(ACCOUNT, AZURE_KEY);
      await new ContainerClient(`${endpoint}/${ACCOUNT}/${BUCKET}`, key).create();
    },
  },
  gcs: {
    async command(port: number) {
      const address = ["-scheme", "http", "-host", "127.0.0.1", "-port", `${port}`];
      const names = ["-public-host", `127.0.0.1:${port}`, "-external-url", `http://127.0.0.1:${port}`];
      return [await installFakeGcs(), ...address, ...names, "-backend", "memory", "-log-level", "error"];
    },
    env: {},
    readyPath: "/_internal/healthcheck",
    async prepare(endpoint: string) {
      const headers = { "content-type": "application/json" };
      const body = JSON.stringify({ name: BUCKET });
      const reply = await fetch(`${endpoint}/storage/v1/b`, { method: "POST", headers, body });
      if (!reply.ok) throw new Error(await reply.text());
    },
  },
};

export type Cloud = keyof typeof servers;

// Standard input closes when the test run ends, however it ends, and the server goes with it.
const UNTIL_INPUT_ENDS = 'exec 3<&0; "$@" & server=$!; (read -r _ <&3; kill -9 $server) & wait $server';

async function startServer(cloud: Cloud, stops: (() => Promise<void>)[]) {
  const { command, env, readyPath, prepare } = servers[cloud];
  const cwd = mkdtempSync(join(tmpdir(), `deltaform-${cloud}-`));
  stops.push(async () => rmSync(cwd, { recursive: true, force: true, maxRetries: 3 }));
  const port = await freePort();
  const args = await command(port, cwd);
  const log = join(peersFolder, `${cloud}.log`);
  const output = openSync(log, "w");
  const child = spawn("sh", ["-c", UNTIL_INPUT_ENDS, "sh", ...args], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["pipe", output, output],
  });
  const exited = once(child, "exit");
  stops.unshift(async () => {
    child.stdin.end();
    await exited;
  });

  const endpoint = `http://127.0.0.1:${port}`;
  while (!(await answers(endpoint + readyPath))) {
    if (child.exitCode !== null) throw new Error(`The ${cloud} server did not start; see ${log}.`);
    await sleep(100);
  }
  await prepare(endpoint);
  return endpoint;
}

function answers(url: string) {
  return fetch(url).then(
    (reply) => reply.status < 500,
    () => false,
  );
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Test files ask this for a cloud's endpoint. Its server is installed and started when the first one does. */
export async function serveStoresOnDemand() {
  const endpoints = new Map<string, Promise<string>>();
  const stops: (() => Promise<void>)[] = [];
  const desk = createServer(async (request, response) => {
    const cloud = request.url.slice(1);
    if (!Object.hasOwn(servers, cloud)) return response.writeHead(404).end();
    if (!endpoints.has(cloud)) endpoints.set(cloud, startServer(cloud, stops));
    try {
      response.end(await endpoints.get(cloud));
    } catch (error) {
      response.writeHead(500).end(error.message);
    }
  }).listen(0, "127.0.0.1");
  await once(desk, "listening");
  return {
    url: `http://127.0.0.1:${desk.address().port}`,
    async stop() {
      desk.close().closeAllConnections();
      for (const stop of stops) await stop();
    },
  };
}

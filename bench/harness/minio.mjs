import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join, relative } from "node:path";
import { build } from "esbuild";
import { repository } from "./bench.mjs";

/** Starts the interop suite's MinIO on loopback, until the benchmark ends. */
export async function startMinio(bench) {
  const outfile = join(bench.bundles, "store-servers.mjs");
  const entryPoints = [join(repository, "test/interop/support/store-servers.ts")];
  await build({ entryPoints, outfile, bundle: true, format: "esm", platform: "node", packages: "external" });
  const { serveStoresOnDemand, ACCOUNT, BUCKET: Bucket, S3_SECRET } = await import(outfile);
  const stores = await serveStoresOnDemand();
  bench.onClose(() => stores.stop());
  const reply = await fetch(`${stores.url}/s3`);
  const endpoint = await reply.text();
  if (!reply.ok) throw new Error(endpoint);

  const { S3 } = await import("@aws-sdk/client-s3");
  const credentials = { accessKeyId: ACCOUNT, secretAccessKey: S3_SECRET };
  const s3 = new S3({ endpoint, credentials, region: "us-east-1", forcePathStyle: true });
  bench.onClose(() => s3.destroy());
  return {
    endpoint,
    env: {
      AWS_ACCESS_KEY_ID: ACCOUNT,
      AWS_SECRET_ACCESS_KEY: S3_SECRET,
      AWS_REGION: "us-east-1",
      AWS_ENDPOINT_URL: endpoint,
      AWS_ALLOW_HTTP: "true",
      AWS_EC2_METADATA_DISABLED: "true",
    },
    async upload(folder, prefix) {
      for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
        if (!entry.isFile()) continue;
        const file = join(entry.parentPath, entry.name);
        await s3.putObject({ Bucket, Key: `${prefix}/${relative(folder, file)}`, Body: readFileSync(file) });
      }
      return `s3://${Bucket}/${prefix}`;
    },
    async sizeOf(prefix) {
      const { Contents } = await s3.listObjectsV2({ Bucket, Prefix: `${prefix}/` });
      return Contents.reduce((total, { Size }) => total + Size, 0);
    },
  };
}

/** The requests and body bytes that pass through the endpoint which `use` is given in place of `target`. */
export async function countTraffic(target, use) {
  const traffic = { requests: 0, bytesSent: 0, bytesReceived: 0 };
  const { hostname, port } = new URL(target);
  const proxy = createServer((incoming, response) => {
    traffic.requests++;
    // The Host header stays as it is: it is signed.
    const { method, url: path, headers } = incoming;
    const forwarded = request({ hostname, port, method, path, headers }, (reply) => {
      response.writeHead(reply.statusCode, reply.headers);
      reply.on("data", (chunk) => (traffic.bytesReceived += chunk.length)).pipe(response);
    });
    forwarded.on("error", () => response.destroy());
    incoming.on("data", (chunk) => (traffic.bytesSent += chunk.length)).pipe(forwarded);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  try {
    await use(`http://127.0.0.1:${proxy.address().port}`);
  } finally {
    proxy.close().closeAllConnections();
  }
  return traffic;
}

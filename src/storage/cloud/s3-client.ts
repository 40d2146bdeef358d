import { createHash } from "node:crypto";
import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";
import { endpointOf, invalidSetting, isOn, type StorageSettings } from "../options.js";

/** Redirects lead from here to a bucket's own region. */
const FALLBACK_REGION = "us-east-1";

export async function openS3Client(settings: StorageSettings): Promise<{ client: S3Client; isAws: boolean }> {
  // The notice is about SDK releases that deltaform does not use, so its users could do nothing with it.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const credentialsConfig = credentialsConfigOf(settings);
  // This client is made only to read the endpoint and region from ~/.aws/config.
  const { config } = new S3Client(credentialsConfig);
  const endpoint = endpointOf(settings.all, "awsEndpoint") ?? (await config.serviceConfiguredEndpoint?.());
  const isAws = endpoint === undefined || /\.amazonaws\.com(?:\.cn)?$/.test(new URL(endpoint).hostname);
  const client = new S3Client({
    ...credentialsConfig,
    region: settings.all.awsRegion ?? (await config.region().catch(() => FALLBACK_REGION)),
    followRegionRedirects: true,
    maxAttempts: 1,
    ...(endpoint && { endpoint, forcePathStyle: !isOn(settings.all.awsVirtualHosted) }),
    // Many S3-compatible servers reject the checksums that AWS added in 2025.
    ...(!isAws && {
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
    }),
  });
  if (!isAws) addMd5ToBatchDeletes(client);
  return { client, isAws };
}

/** Keys from the storage options, or anonymous access. Otherwise the SDK uses its default credential chain. */
function credentialsConfigOf({ given, all }: StorageSettings): S3ClientConfig {
  const { awsAccessKeyId: accessKeyId, awsSecretAccessKey: secretAccessKey, awsProfile: profile } = given;
  if (accessKeyId !== undefined || secretAccessKey !== undefined) {
    if (accessKeyId === undefined) throw invalidSetting("awsAccessKeyId", "given with the secret key");
    if (secretAccessKey === undefined) throw invalidSetting("awsSecretAccessKey", "given with the key's id");
    return { profile, credentials: { accessKeyId, secretAccessKey, sessionToken: given.awsSessionToken } };
  }
  if (!isOn(all.awsAnonymous)) return { profile };
  return {
    credentials: { accessKeyId: "", secretAccessKey: "" },
    signer: { sign: async (request) => request },
  };
}

/** The SDK sends a CRC with DeleteObjects, but older servers require Content-MD5. */
function addMd5ToBatchDeletes(client: S3Client): void {
  client.middlewareStack.add(
    (next, context) => (args) => {
      if (context.commandName === "DeleteObjectsCommand") {
        const { headers, body } = args.request as { headers: Record<string, string>; body: string };
        headers["content-md5"] = createHash("md5").update(body).digest("base64");
      }
      return next(args);
    },
    { step: "build" },
  );
}

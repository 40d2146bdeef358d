// Google's storage package cannot cancel a request and puts no time-out on uploads, so one stalled
// connection would hang the process. Its auth library signs calls to the JSON API instead.
import { readFile } from "node:fs/promises";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { GoogleAuth, gaxios } from "google-auth-library";
import { systemCodeOf } from "../../core/errors.js";
import { VERSION } from "../../core/version.js";
import { endpointOf, invalidSetting, isOn, type Settings, type StorageSettings } from "../options.js";
import type { ErrorResponse } from "./bucket.js";

const ENDPOINT = "https://storage.googleapis.com";
const SCOPE = "https://www.googleapis.com/auth/devstorage.read_write";

export interface GcsRequest {
  readonly method?: "GET" | "POST" | "PUT" | "DELETE";
  readonly path: string;
  readonly query?: Readonly<Record<string, string | number | undefined>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Buffer;
}

export interface GcsReply {
  readonly status: number;
  readonly headers: Headers;
  /** To be read to its end, which frees the connection. */
  readonly data: Readable;
}

export interface GcsClient {
  readonly isGoogle: boolean;
  send(request: GcsRequest, signal: AbortSignal): Promise<GcsReply>;
}

export class GcsError extends Error {
  readonly response: ErrorResponse;

  constructor(response: ErrorResponse) {
    super(response.message);
    this.response = response;
  }
}

type Authorize = () => Promise<Headers | Record<string, string>>;

export async function openGcsClient(settings: StorageSettings): Promise<GcsClient> {
  const emulator = emulatorOf(settings);
  const endpoint = emulator ?? endpointOf(settings.all, "googleEndpoint") ?? ENDPOINT;
  const credentials = settings.credentials("googleKey", "googleKeyFile", "googleToken", "googleAnonymous");
  const authorize = await authorizerOf(emulator ? { googleAnonymous: "true" } : credentials);
  const transport = new gaxios.Gaxios();
  return {
    isGoogle: endpoint === ENDPOINT,
    async send(
      { method, path, query = {}, headers, body }: GcsRequest,
      signal: AbortSignal,
    ): Promise<GcsReply> {
      const search = Object.entries(query).flatMap(([name, value]) =>
        value === undefined ? [] : `${name}=${encodeURIComponent(value)}`,
      );
      const reply = await transport.request<Readable>({
        method,
        url: `${endpoint}${path}?${search.join("&")}`,
        headers: gaxios.Gaxios.mergeHeaders(
          { "user-agent": `deltaform/${VERSION}`, ...headers },
          await authorize(),
        ),
        body,
        signal,
        responseType: "stream",
        // 308 asks for the next part of an upload.
        redirect: "manual",
        validateStatus: () => true,
        // An object stored with gzip is wanted as stored, to match its size and byte ranges.
        ...{ compress: false },
      });
      if (reply.status < 300 || (reply.status === 308 && method === "PUT")) return reply;
      throw new GcsError({ status: reply.status, message: errorMessageIn(await text(reply.data)) });
    },
  };
}

function emulatorOf({ given, all }: StorageSettings): string | undefined {
  const host = given.googleEndpoint ? given.googleEmulator : all.googleEmulator;
  const url = host && (host.includes("://") ? host : `http://${host}`);
  return endpointOf({ googleEmulator: url }, "googleEmulator")?.replace(/\/storage\/v1$/, "");
}

async function authorizerOf(settings: Settings): Promise<Authorize> {
  if (isOn(settings.googleAnonymous)) return async () => ({});
  if (settings.googleToken) return async () => ({ authorization: `Bearer ${settings.googleToken}` });
  const auth = new GoogleAuth({ scopes: SCOPE, credentials: await readKey(settings) });
  // A service account then signs its own tokens, which saves a round trip.
  auth.useJWTAccessWithScope = true;
  return () =>
    auth.getRequestHeaders().catch((error: unknown) => {
      const status = error instanceof gaxios.GaxiosError ? (error.status ?? 503) : 401;
      // The library's message is left out, since it may quote a key file.
      throw new GcsError({ status: status >= 500 ? status : 401, code: "no usable credentials were found" });
    });
}

async function readKey({ googleKey, googleKeyFile }: Settings): Promise<object | undefined> {
  try {
    const json = googleKey ?? (googleKeyFile && (await readFile(googleKeyFile, "utf8")));
    return json === undefined ? undefined : JSON.parse(json);
  } catch (error) {
    if (googleKey) throw invalidSetting("googleKey", "a key in JSON");
    throw invalidSetting(
      "googleKeyFile",
      `the path of a JSON key file (${systemCodeOf(error) ?? "not JSON"})`,
    );
  }
}

function errorMessageIn(body: string): string {
  try {
    return String(JSON.parse(body).error.message);
  } catch {
    return body;
  }
}

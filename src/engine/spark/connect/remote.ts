// The connection string that every Spark Connect client takes: sc://host:port/;use_ssl=true;token=…
import { DeltaformError } from "../../../core/errors.js";

export interface SparkRemote {
  /** `host:port`: the only part that a message may show. */
  readonly address: string;
  readonly isLoopback: boolean;
  readonly useTls: boolean;
  readonly userId: string | undefined;
  readonly userAgent: string | undefined;
  /** Sent with every request, the token among them. */
  readonly headers: Readonly<Record<string, string>>;
}

const DEFAULT_PORT = 15002;
const ADDRESS = /^sc:\/\/(\[[0-9a-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?\/?$/i;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/i;
const OWN_PARAMETERS = ["token", "use_ssl", "user_id", "user_agent", "grpc_max_message_size"];
const EXAMPLE = "sc://host:15002/;use_ssl=true;token=…";

export function remoteFromEnvironment(environment: NodeJS.ProcessEnv = process.env): SparkRemote {
  const text = environment.SPARK_REMOTE?.trim();
  if (text) return parseRemote(text, environment.SPARK_CONNECT_AUTHENTICATE_TOKEN);
  throw new DeltaformError("no-spark-remote", "This needs Spark, and SPARK_REMOTE is not set.", {
    fix: `Set it to the address of a Spark Connect server: ${EXAMPLE}`,
  });
}

/** No error quotes `text`, any part of which may be a misplaced token. */
export function parseRemote(text: string, defaultToken?: string): SparkRemote {
  const [start = "", ...pairs] = text.split(";");
  const [, host, port = DEFAULT_PORT] = ADDRESS.exec(start) ?? [];
  if (!host || Number(port) < 1 || Number(port) > 65_535)
    throw invalid("does not start with sc://host:port/");

  const parameters = new Map(pairs.filter(Boolean).map(parseParameter));
  if (parameters.has("session_id")) {
    throw invalid("has a session_id, but each step needs a session of its own");
  }
  const ssl = parameters.get("use_ssl")?.toLowerCase();
  if (ssl !== undefined && ssl !== "true" && ssl !== "false") {
    throw invalid("has a use_ssl that is neither true nor false");
  }
  const token = parameters.get("token") || defaultToken;
  const isLoopback = LOOPBACK.test(host);
  const needsTls = Boolean(token) && !isLoopback;
  if (needsTls && ssl === "false") throw invalid("would send its token unencrypted, with use_ssl=false");

  const headers = Object.fromEntries([...parameters].filter(([key]) => !OWN_PARAMETERS.includes(key)));
  if (token) headers.authorization = `Bearer ${token}`;
  if (!Object.values(headers).every((value) => /^[ -~]*$/.test(value))) {
    throw invalid("has a token or header with a character that is not printable ASCII");
  }
  return {
    address: `${host}:${port}`,
    isLoopback,
    useTls: ssl === "true" || needsTls,
    userId: parameters.get("user_id"),
    userAgent: parameters.get("user_agent"),
    headers,
  };
}

function parseParameter(pair: string, index: number): [string, string] {
  const [, key, value] = /^([\w.-]+)=(.*)$/s.exec(pair) ?? [];
  if (key === undefined || value === undefined || /-bin$/i.test(key)) {
    throw invalid(`has something other than name=value as its parameter ${index + 1}`);
  }
  try {
    return [key.toLowerCase(), decodeURIComponent(value)];
  } catch {
    throw invalid(`has a % that starts no escape in its parameter ${index + 1}`);
  }
}

function invalid(problem: string): DeltaformError {
  return new DeltaformError("invalid-spark-remote", `SPARK_REMOTE ${problem}.`, {
    fix: `Write it as ${EXAMPLE}`,
  });
}

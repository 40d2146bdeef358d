// Finds Unity Catalog's URL and token in the environment.
import { DeltaformError } from "../../core/errors.js";

/** Each URL is paired with its own token variable, so that a token is never sent to another server. */
const VARIABLES = [
  ["UNITY_CATALOG_URL", "UNITY_CATALOG_TOKEN"],
  ["UC_URI", "UC_TOKEN"],
  ["DATABRICKS_HOST", "DATABRICKS_TOKEN"],
] as const;
const API = "/api/2.1/unity-catalog";

export interface UnityAddress {
  /** The base URL of the REST API. */
  readonly root: string;
  readonly token: string | undefined;
  /** The name of the environment variable that holds the token, for error messages. */
  readonly tokenName: string;
}

export function hasUnityAddress(): boolean {
  return VARIABLES.some(([name]) => process.env[name]);
}

export function unityAddress(): UnityAddress {
  const [name, tokenName] = VARIABLES.find(([own]) => process.env[own]) ?? VARIABLES[0];
  const text = process.env[name]?.trim() ?? "";
  const url = URL.parse(/^\w+:\/\//.test(text) ? text : `https://${text}`);
  const token = process.env[tokenName]?.trim() || undefined;
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password) {
    throw new DeltaformError(
      "no-catalog",
      text === ""
        ? `Unity Catalog is needed, but ${name} is not set.`
        : `${name} is not the address of a server.`,
      {
        fix: `Set it to one such as https://catalog.example.com, and ${tokenName} to a token if the server needs one.`,
      },
    );
  }
  if (token && !/^[!-~]+$/.test(token))
    throw new DeltaformError("no-catalog", `${tokenName} holds a character that no token has.`, {
      fix: "Set it to the token alone.",
    });
  return { root: url.origin + url.pathname.replace(/\/+$/, "").replace(API, "") + API, token, tokenName };
}

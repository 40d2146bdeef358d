import { pathToFileURL } from "node:url";
import { DeltaformError } from "../../core/errors.js";
import type { Snapshot } from "../../delta/table-state.js";
import { hadoopLocationIn } from "../../storage/hadoop-location.js";
import { isLocal, resolveLocation } from "../../storage/location.js";
import type { StorageOptions } from "../../storage/options.js";
import type { Store } from "../../storage/store.js";
import {
  type Access,
  type Catalog,
  type CatalogEntry,
  type Credentials,
  locationOrRefusal,
  notDelta,
} from "../catalog.js";
import { lastPart, schemaOf } from "../names.js";
import { isAbsence, UnityClient, UnityError } from "./client.js";
import { columnInfos } from "./columns.js";

/** The most that the API allows. */
const PAGE_SIZE = 50;

interface TableInfo {
  readonly name: string;
  readonly table_id?: string;
  readonly table_type?: string;
  readonly data_source_format?: string;
  readonly storage_location?: string;
}

interface TemporaryCredentials {
  readonly aws_temp_credentials?: StorageOptions | null;
  readonly azure_user_delegation_sas?: { readonly sas_token?: string } | null;
  readonly gcp_oauth_token?: { readonly oauth_token?: string } | null;
  readonly expiration_time?: number | null;
}

export class UnityCatalog implements Catalog {
  readonly kind = "unity";
  readonly #client: UnityClient;

  constructor(
    private readonly store: Store,
    signal: AbortSignal | undefined,
  ) {
    this.#client = new UnityClient(signal);
  }

  async find(name: string): Promise<CatalogEntry | undefined> {
    const info = await this.#client.find<TableInfo>(`/tables/${encodeURIComponent(name)}`);
    return info && entryOf(name, info);
  }

  async list(schema: string): Promise<CatalogEntry[] | undefined> {
    const query = new URLSearchParams({
      catalog_name: schemaOf(schema),
      schema_name: lastPart(schema),
      max_results: String(PAGE_SIZE),
    });
    const entries: CatalogEntry[] = [];
    for (const tokens = new Set<string>(); ; ) {
      const page = await this.#client.find<{ tables?: TableInfo[]; next_page_token?: string | null }>(
        `/tables?${query}`,
      );
      if (!page) return undefined;
      for (const info of page.tables ?? []) entries.push(entryOf(`${schema}.${info.name}`, info));
      const token = page.next_page_token;
      if (!token) return entries;
      if (tokens.has(token))
        throw new DeltaformError(
          "catalog-failed",
          `Unity Catalog lists the tables of ${schema} in a circle.`,
        );
      tokens.add(token);
      query.set("page_token", token);
    }
  }

  async hasSchema(schema: string): Promise<boolean> {
    if (await this.#client.find(`/schemas/${encodeURIComponent(schema)}`)) return true;
    if (await this.#client.find(`/catalogs/${encodeURIComponent(schemaOf(schema))}`)) return false;
    throw new DeltaformError("catalog-not-found", `Unity Catalog has no catalog named ${schemaOf(schema)}.`, {
      fix: "Check the name, or have the catalog created: deltaform creates only schemas and tables.",
    });
  }

  async register(name: string, table: Snapshot): Promise<void> {
    const schema = schemaOf(name);
    const catalog_name = schemaOf(schema);
    if (!(await this.hasSchema(schema)))
      await this.#create("/schemas", { name: lastPart(schema), catalog_name });
    await this.#create("/tables", {
      ...{ name: lastPart(name), schema_name: lastPart(schema), catalog_name },
      ...{ table_type: "EXTERNAL", data_source_format: "DELTA" },
      storage_location: this.#url(table.location),
      comment: table.metadata.description || undefined,
      columns: columnInfos(table),
    });
  }

  async unregister(name: string): Promise<void> {
    await this.#client
      .send("DELETE", `/tables/${encodeURIComponent(name)}`)
      .catch((error: unknown) => isAbsence(error) || Promise.reject(error));
  }

  async credentials({ location, id, writes }: Access): Promise<Credentials | undefined> {
    const [route, subject, operations] = id
      ? ["/temporary-table-credentials", { table_id: id }, ["READ_WRITE", "READ"]]
      : ["/temporary-path-credentials", { url: this.#url(location) }, ["PATH_CREATE_TABLE", "PATH_READ"]];
    // If write access is refused, read access is tried: the apply may turn out only to read this table.
    for (const operation of operations.slice(writes ? 0 : 1)) {
      const given = await this.#client
        .send<TemporaryCredentials>("POST", route, { ...subject, operation })
        .catch((error: unknown) => {
          if (
            error instanceof UnityError &&
            error.status !== undefined &&
            error.status !== 429 &&
            error.status <= 501
          )
            return undefined;
          throw error;
        });
      const options = given && storageOptionsOf(given);
      if (options) return { options, expiresAt: given.expiration_time ?? Infinity };
    }
    return undefined;
  }

  async close(): Promise<void> {}

  /** Ignores ALREADY_EXISTS, because an earlier try whose response was lost may have created the object. */
  async #create(route: string, body: object): Promise<void> {
    await this.#client.send("POST", route, body).catch((error: unknown) => {
      if (!(error instanceof UnityError && error.errorCode.endsWith("ALREADY_EXISTS"))) throw error;
    });
  }

  #url(location: string): string {
    return isLocal(location)
      ? pathToFileURL(location).href
      : hadoopLocationIn(this.store, location).replace(/^s3a:/, "s3:");
  }
}

function entryOf(
  name: string,
  { table_id: id, table_type: type, data_source_format: format, storage_location: place }: TableInfo,
): CatalogEntry {
  const isTable = type === "EXTERNAL" || type === "MANAGED";
  const location =
    isTable && format === "DELTA" && place
      ? locationOrRefusal(() => resolveLocation(place, "/"))
      : notDelta(
          "unity",
          name,
          isTable ? `a table of the format ${format}` : `a ${type?.toLowerCase().replaceAll("_", " ")}`,
        );
  return { name, id, location, isManaged: type !== "EXTERNAL" };
}

function storageOptionsOf({
  aws_temp_credentials: aws,
  azure_user_delegation_sas: azure,
  gcp_oauth_token: google,
}: TemporaryCredentials): StorageOptions | undefined {
  if (aws?.access_key_id && aws.secret_access_key) {
    const { access_key_id, secret_access_key, session_token } = aws;
    return { access_key_id, secret_access_key, ...(session_token && { session_token }) };
  }
  if (azure?.sas_token) return { sas_token: azure.sas_token };
  return google?.oauth_token ? { google_bearer_token: google.oauth_token } : undefined;
}

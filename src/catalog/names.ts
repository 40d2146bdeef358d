// Completes table names to the full `catalog.schema.table` form. No part of a name may contain a dot.
import { DeltaformError } from "../core/errors.js";

export const CATALOG_KINDS = ["unity", "spark"] as const;

export type CatalogKind = (typeof CATALOG_KINDS)[number];

/** The catalog in use, and the defaults that complete a name with missing parts. */
export interface Naming {
  readonly catalog: CatalogKind;
  readonly defaultCatalog?: string;
  readonly defaultSchema?: string;
}

export const CATALOG_TITLES: Readonly<Record<CatalogKind, string>> = {
  unity: "Unity Catalog",
  spark: "Spark's metastore",
};

export function namingOf(
  settings: Omit<Naming, "catalog"> & { readonly catalog?: CatalogKind | "warehouse" },
): Naming | undefined {
  const { catalog, defaultCatalog, defaultSchema } = settings;
  if (catalog === undefined || catalog === "warehouse") return undefined;
  return { catalog, defaultCatalog, defaultSchema };
}

/** Undefined when the name lacks a part that has no default. */
export function fullTableName(naming: Naming, name: string): string | undefined {
  const fallback = naming.defaultSchema ?? (naming.catalog === "spark" ? "default" : undefined);
  const schema = name.includes(".") ? schemaOf(name) : fallback;
  const fullSchema = schema && fullSchemaName(naming, schema);
  return fullSchema && `${fullSchema}.${lastPart(name)}`;
}

export function fullSchemaName({ catalog, defaultCatalog }: Naming, name: string): string | undefined {
  const { length } = name.split(".");
  if (length > 1) return length === 2 ? name : undefined;
  if (defaultCatalog !== undefined) return `${defaultCatalog}.${name}`;
  return catalog === "spark" ? name : undefined;
}

/** The full name. Throws if a part is missing, or if the catalog cannot hold such a name. */
export function requireFullName(naming: Naming, name: string): string {
  const full = fullTableName(naming, name);
  if (full === undefined) {
    const keys = name.includes(".") ? "defaultCatalog" : "defaultCatalog and defaultSchema";
    throw new DeltaformError(
      "invalid-name",
      `A name in Unity Catalog has three parts, which ${name} has not.`,
      {
        fix: `Write catalog.schema.table, or set ${keys} in the Project.`,
      },
    );
  }
  const isHive = naming.catalog === "spark" && /^(spark_catalog\.)?[^.]+\.[^.]+$/i.test(full);
  if (isHive && !/^[\w.]+$/.test(full)) {
    throw new DeltaformError("invalid-name", `A Hive metastore cannot hold the name ${full}.`, {
      fix: "Use only A to Z, digits and _ in each part.",
    });
  }
  return full;
}

/** All but the last part. */
export function schemaOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf(".")));
}

export function lastPart(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}

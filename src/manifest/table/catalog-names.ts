// Resolves table names in a project that has a catalog. Loading a project never contacts the catalog: the caller
// looks the names up there, and then loads the project again with the answers.
import { CATALOG_TITLES, fullTableName, type Naming, requireFullName } from "../../catalog/names.js";
import { DeltaformError } from "../../core/errors.js";
import type { CatalogAnswers, CatalogLink } from "../model.js";
import { compact } from "../values.js";
import type { Value } from "../yaml/value.js";

export interface CatalogAnswer {
  readonly location?: string;
  readonly refusal?: DeltaformError;
}

export class CatalogNames {
  constructor(
    private readonly naming: Naming,
    private readonly answers: CatalogAnswers = new Map(),
  ) {}

  link(table: Value): CatalogLink | undefined {
    const name = this.read(table.get("name"));
    if (name === undefined) return undefined;
    const former = table.get("renamedFrom").text();
    return compact<CatalogLink>({
      name,
      formerName: former && fullTableName(this.naming, former),
      setsLocation: table.get("location").isWritten,
    });
  }

  /** The full name in the catalog. Reports an error if the catalog cannot hold that name. */
  read(value: Value): string | undefined {
    const name = value.text();
    try {
      return name && requireFullName(this.naming, name);
    } catch (error) {
      if (!(error instanceof DeltaformError)) throw error;
      return value.error(error.code, error.message, error.fix ?? "");
    }
  }

  /** Undefined for a name that lacks a part. */
  complete(name: string): string | undefined {
    return fullTableName(this.naming, name);
  }

  answer(name: string): CatalogAnswer {
    const answer = this.answers.get(name.toLowerCase());
    return typeof answer === "string" ? { location: answer } : { refusal: answer };
  }

  /**
   * Locates a table that the project does not declare. Until the catalog has answered, it gets a placeholder
   * location and an error.
   */
  undeclared(name: string): CatalogAnswer & { readonly location: string } {
    const { location, refusal } = this.answer(name);
    if (location !== undefined) return { location };
    const { catalog } = this.naming;
    const unasked = `${CATALOG_TITLES[catalog]} has not been asked where ${name} is.`;
    return {
      location: `${catalog}://${name}`,
      refusal: refusal ?? new DeltaformError("unresolved-name", unasked),
    };
  }
}

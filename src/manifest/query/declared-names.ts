// The tables and views that SQL can read by name. A query gets an input for each one that it names, so the rest of
// deltaform sees only queries over inputs. A view is an input that is itself a query.
import { didYouMean } from "../../core/suggest.js";
import { formatNumber } from "../../core/text.js";
import { sameName } from "../../delta/types.js";
import { tableNamesIn } from "../../sql/query/table-names.js";
import { readSqlText } from "../expressions.js";
import { MAX_QUERY_INPUTS, MAX_REFERENCE_DEPTH } from "../limits.js";
import type { InputManifest, QueryManifest, SourceManifest, ViewManifest } from "../model.js";
import { Registry } from "../registry.js";
import { type DeclaredTables, readTableName } from "../table/names.js";
import { compact, exactlyOneOf, isFirst, readLabels } from "../values.js";
import type { Variables } from "../variables.js";
import type { Value } from "../yaml/value.js";
import { isSqlFile } from "./sql-files.js";

export class DeclaredNames {
  private readonly documents: Registry<Value>;
  private readonly read = new Map<Value, ViewManifest | undefined>();
  /** The views that are being read, each for the sake of the one before it. */
  private readonly trail: Value[] = [];

  constructor(
    readonly tables: DeclaredTables,
    views: readonly Value[],
    private readonly variables: Variables,
    unreadableText: string,
  ) {
    this.documents = new Registry("view", unreadableText);
    for (const view of views) {
      const name = view.get("name");
      const table = tables.find(readTableName(name) ?? "");
      if (!table) this.documents.add(name, view);
      else name.error("duplicate-name", `${table.name} is already a table.`, "Rename one of the two.");
    }
  }

  /** Every view, after the views that it reads. */
  views(): ViewManifest[] {
    for (const document of this.documents.items()) this.readView(document, document);
    return [...this.read.values()].flatMap((view) => view ?? []);
  }

  isView(name: string): boolean {
    return this.documents.find(name) !== undefined;
  }

  /** The query of the view of this name. `use` is the place that names it. */
  viewQuery(name: string, use: Value): QueryManifest | undefined {
    const document = this.documents.find(name);
    return document && this.readView(document, use)?.query;
  }

  /** Reads `holder.sql`. A source passes its `inputs` as `listed`, and they outrank declared names. */
  readQuery(holder: Value, listed?: QueryManifest["inputs"]): QueryManifest {
    const value = holder.get("sql");
    const sql = readSqlText(value, { variables: this.variables }) ?? "";
    const taken = holder
      .get("inputs")
      .entries()
      .map(({ key }) => key);
    // On Spark, a query that is written out in a job may name a table of the session's catalog.
    const mayNameOthers = listed !== undefined && !isSqlFile({ path: value.at().file });
    const found = new Map<string, SourceManifest>();
    const seen = new Set(taken.map((name) => name.toLowerCase()));
    const mentions = tableNamesIn(sql).filter(({ name }) => isFirst(seen, name));
    const hasTooMany = mentions.length > MAX_QUERY_INPUTS;
    for (const { name, offset } of hasTooMany ? [] : mentions) {
      const use = value.line(sql.slice(0, offset).split("\n").length);
      const named = this.inputNamed(name, use);
      if (named) found.set(named.name, { input: named.input, ifMissing: "error" });
      else this.reportUnknown(name, use, taken, mayNameOthers);
    }
    if (hasTooMany || countInputs([...found.values()]) > MAX_QUERY_INPUTS) {
      found.clear();
      value.keyError(
        "too-deep",
        `With its views expanded, the query reads more than ${formatNumber(MAX_QUERY_INPUTS)} tables and views.`,
        "Load one of the views into a table, and read that.",
      );
    }
    return compact<QueryManifest>({
      kind: "sql",
      sql,
      dialect: holder.get("dialect").choice(),
      inputs: { ...listed, ...Object.fromEntries(found) },
      declaredNames: found.size > 0 ? [...found.keys()] : undefined,
      at: (line) => (line === undefined ? value.at() : value.at(line)),
    });
  }

  private inputNamed(name: string, use: Value): { name: string; input: InputManifest } | undefined {
    const table = this.tables.find(name);
    if (table?.location !== undefined) {
      const reference = compact({ name: table.name, refusal: table.refusal, location: table.location });
      return { name: table.name, input: { kind: "table", table: reference, changes: false } };
    }
    const query = this.viewQuery(name, use);
    return query && { name: query.view ?? name, input: query };
  }

  private reportUnknown(name: string, use: Value, listed: readonly string[], mayExist: boolean): void {
    if (this.tables.find(name) || this.isView(name) || this.documents.mayBeDeclared(name)) return;
    const names = [...listed, ...this.tables.declaredNames(), ...this.documents.declaredNames()];
    const [qualified, ...others] = names.filter((other) => sameName(other.split(".").at(-1) ?? "", name));
    const meant = qualified && others.length === 0 ? `Did you mean ${qualified}?` : didYouMean(name, names);
    const message = `The query reads ${name}, which is not a declared table or view${listed.length > 0 ? ", nor one of its inputs" : ""}.`;
    if (!mayExist) use.keyError("unknown-input", message, meant ?? "Declare it.");
    else if (meant) use.keyWarning("unknown-input", message, meant);
  }

  private readView(document: Value, use: Value): ViewManifest | undefined {
    if (this.read.has(document)) return this.read.get(document);
    const nameOf = (view: Value): string => view.get("name").text() ?? "";
    if (this.trail.includes(document)) {
      const path = [...this.trail.slice(this.trail.indexOf(document)), document].map(nameOf).join(" -> ");
      return use.keyError(
        "dependency-cycle",
        `Views read each other in a circle: ${path}.`,
        "Remove one of these links.",
      );
    }
    if (this.trail.length === MAX_REFERENCE_DEPTH) {
      const message = `Views read views more than ${MAX_REFERENCE_DEPTH} deep.`;
      return use.keyError("too-deep", message, "Load one of them into a table, and read that.");
    }
    this.trail.push(document);
    const name = nameOf(document);
    const query = exactlyOneOf(document, ["sql", "sqlFile"]) && { ...this.readQuery(document), view: name };
    this.trail.pop();
    const description = document.get("description").text();
    const view = query && compact({ name, description, ...readLabels(document), query, at: document.at });
    this.read.set(document, view);
    return view;
  }
}

function countInputs(sources: readonly SourceManifest[]): number {
  return sources.reduce(
    (sum, { input }) => sum + 1 + (input.kind === "sql" ? countInputs(Object.values(input.inputs)) : 0),
    0,
  );
}

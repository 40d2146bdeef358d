// One harness, two drivers: `cliProject` runs the built CLI (acceptance and interop tests), and
// `localProject` calls the planner in this process, which is many times quicker for large sweeps.
import { cpSync, existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isSafeNumber, parse } from "lossless-json";
import { expect } from "vitest";
import { stringify } from "yaml";
import { applyPlan } from "../../src/apply/apply-plan.js";
import { createPlan } from "../../src/apply/create-plan.js";
import { succeeded } from "../../src/apply/report.js";
import { findSnapshot, loadSnapshot } from "../../src/delta/snapshot.js";
import { openDuckDbEngine } from "../../src/engine/duckdb/duckdb-engine.js";
import { loadProject } from "../../src/manifest/load-project.js";
import type { PlanOptions } from "../../src/plan/create-plan.js";
import { isBlocked } from "../../src/plan/plan.js";
import { openStore } from "../../src/storage/open-store.js";
import { runCli } from "./cli.js";
import { temporaryFolder, writeFiles } from "./folders.js";

export const table = (name: string, keys: object = {}) => ({
  apiVersion: "deltaform/v1",
  kind: "Table",
  name,
  ...keys,
});
export const job = (name: string, keys: object) => ({
  apiVersion: "deltaform/v1",
  kind: "Job",
  name,
  ...keys,
});

/** `columns({ id: "long" })` as a manifest's list. */
export const columns = (types: Record<string, string>) =>
  Object.entries(types).map(([name, type]) => ({ name, type }));

type Options = Pick<
  PlanOptions,
  "targets" | "only" | "rerun" | "resume" | "approvals" | "asOf" | "preview" | "sample" | "store" | "engine"
> & {
  keepGoing?: boolean;
};

/** Where the tables lie, if not in the project's `lake/`. */
export interface Lake {
  root: string;
  env?: Record<string, string>;
  storageOptions?: object;
}

export function parseRow(line: string) {
  return parse(line, null, (digits) =>
    /^-?\d+$/.test(digits) && !isSafeNumber(digits) ? BigInt(digits) : Number(digits),
  );
}

const collator = new Intl.Collator("en", { numeric: true });

/** Rows in an order that does not depend on how they were stored. */
export function sorted<Row>(rows: Row[]) {
  const key = (row: Row) =>
    JSON.stringify(row, (_, value) => (typeof value === "bigint" ? String(value) : value));
  return rows
    .map((row) => ({ row, key: key(row) }))
    .sort((left, right) => collator.compare(left.key, right.key))
    .map(({ row }) => row);
}

abstract class TestProject {
  readonly store;

  constructor(
    readonly lake?: Lake,
    readonly folder = temporaryFolder(),
  ) {
    this.store = openStore(lake?.storageOptions);
  }

  /** The plan as `--format json` prints it, and `ok` for an exit status of 0. */
  abstract plan(options?: Options);
  abstract apply(options?: Options);
  /** The table's rows as `jsonl` gives them, sorted. */
  abstract rows(name: string, version?: number);

  /** Replaces the project's manifests. */
  declare(...documents: object[]) {
    const settings = this.lake
      ? [{ apiVersion: "deltaform/v1", kind: "Project", warehouse: this.lake.root }]
      : [];
    const text = [...settings, ...documents].map((document) =>
      stringify(document, { aliasDuplicateObjects: false }),
    );
    return this.write({ "project.yaml": text.join("---\n") });
  }

  write(files: Record<string, string | Uint8Array>) {
    writeFiles(this.folder, files);
    return this;
  }

  remove(path: string) {
    rmSync(join(this.folder, path), { recursive: true });
    return this;
  }

  exists(path: string) {
    return existsSync(join(this.folder, path));
  }

  location(name: string) {
    return `${this.lake?.root ?? join(this.folder, "lake")}/${name.replaceAll(".", "/")}`;
  }

  snapshot(name: string) {
    return findSnapshot(this.store, this.location(name));
  }

  async version(name: string) {
    return (await this.snapshot(name))?.version;
  }

  /** The same project in another folder, with new file times, as a fresh clone would have it. */
  copy(): this {
    const copy = new this.constructor(this.lake);
    cpSync(this.folder, copy.folder, { recursive: true });
    return copy;
  }

  /** Applies, and checks that it worked and that the next plan is empty. Returns the applied steps. */
  async settle(options: Options = {}) {
    const report = await this.apply(options);
    expect(errorsOf(report)).toEqual([]);
    expect(report.steps.filter((step) => step.blocked)).toEqual([]);
    expect(report.ok).toBe(true);
    await this.expectSettled({ asOf: options.asOf, engine: options.engine });
    return report.steps;
  }

  async expectSettled(options: Options = {}) {
    const plan = await this.plan(options);
    expect({ steps: plan.steps, errors: errorsOf(plan) }).toEqual({ steps: [], errors: [] });
  }

  /** Checks that apply fails with this error code and commits nothing to `name`. Returns the error. */
  async expectRefused(code: string, name: string, options: Options = {}) {
    const before = await this.version(name);
    const report = await this.apply(options);
    expect(errorsOf(report).map((error) => error.code)).toContain(code);
    expect(report.ok).toBe(false);
    expect(await this.version(name)).toBe(before);
    return errorsOf(report).find((error) => error.code === code);
  }
}

export function errorsOf(result) {
  return result.diagnostics.filter((diagnostic) => diagnostic.severity === "error");
}

class CliProject extends TestProject {
  /** The same folder and lake without the CLI, for set-up that is not what the test is about. */
  get inProcess() {
    return new LocalProject(this.lake, this.folder);
  }

  run(...args: string[]) {
    return runCli(args, { cwd: this.folder, env: this.lake?.env });
  }

  plan(options: Options = {}) {
    return this.#json("plan", ...flagsOf(options));
  }

  apply(options: Options = {}) {
    return this.#json("apply", "--auto-approve", ...flagsOf(options));
  }

  async rows(name: string, version?: number) {
    // Looking at a table needs no process of its own, unless the lake has an environment for one.
    if (!this.lake?.env) return this.inProcess.rows(name, version);
    const at = version === undefined ? [] : ["--version", String(version)];
    const { status, stdout, stderr } = await this.run(
      "read",
      this.location(name),
      "--format",
      "jsonl",
      ...at,
    );
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    return sorted(stdout.split("\n").filter(Boolean).map(parseRow));
  }

  async #json(...args: string[]) {
    const { status, stdout, stderr } = await this.run(...args, "--format", "json");
    if (!stdout) throw new Error(`deltaform ${args.join(" ")} printed no JSON:\n${stderr}`);
    return { ...parseRow(stdout), ok: status === 0 };
  }
}

function flagsOf({
  targets,
  only,
  rerun,
  resume,
  approvals,
  asOf,
  preview,
  sample,
  engine,
  keepGoing,
}: Options) {
  const allow = approvals?.map(({ code, table }) => (table ? `${code}:${table}` : code));
  const valued = { target: targets, only, rerun, resume, allow, "as-of": asOf, sample, engine };
  return [
    ...Object.entries(valued).flatMap(([flag, value]) => (value === undefined ? [] : `--${flag}=${value}`)),
    ...(preview === false ? ["--no-preview"] : []),
    ...(keepGoing ? ["--keep-going"] : []),
  ];
}

class LocalProject extends TestProject {
  /** The plan, still open, so that a test can change things before it applies it. Close it afterwards. */
  async prepare(options: Options = {}, willApply = true) {
    const { project, diagnostics } = await loadProject(this.folder, {});
    if (project) return createPlan(project, { store: this.store, ...options, willApply });
    return { plan: { id: null, steps: [], diagnostics }, tasks: [], tables: [], async close() {} };
  }

  async plan(options: Options = {}) {
    const { plan, close } = await this.prepare(options, false);
    await close();
    return { ...plan, ok: !isBlocked(plan) };
  }

  async apply(options: Options = {}) {
    return this.finish(await this.prepare(options), options);
  }

  async finish(prepared, options: Options = {}) {
    const report = await applyPlan(prepared, options).finally(prepared.close);
    return { ...report, ok: succeeded(report) };
  }

  async rows(name: string, version?: number) {
    const engine = await openDuckDbEngine({ store: this.store, parameters: {} });
    try {
      const snapshot = await loadSnapshot(this.store, this.location(name), { version });
      const rows = [];
      for await (const lines of (
        await engine.open({ input: { kind: "table", table: snapshot } })
      ).jsonLines()) {
        rows.push(...lines.map(parseRow));
      }
      return sorted(rows);
    } finally {
      await engine.close();
    }
  }
}

export const cliProject = (lake?: Lake) => new CliProject(lake);
export const localProject = (lake?: Lake) => new LocalProject(lake);

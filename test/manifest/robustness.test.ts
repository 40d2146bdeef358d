import { expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { hasErrors } from "../../src/core/diagnostics.js";
import { temporaryFolder } from "../support/folders.js";
import { load, loadValid } from "./support.js";

const SAMPLE = parse(`
- { kind: Project, warehouse: "\${var.lake}", variables: { lake: lake }, defaultEnvironment: dev, environments: { dev: { variables: { n: 1 } } } }
- { kind: Template, name: base, columns: [{ name: at, type: timestamp }], properties: { a: b } }
- kind: Table
  name: t
  extends: [base]
  columns: [{ name: id, type: long, identity: { start: 1 } }, { name: s, type: struct, fields: [{ name: a, type: int }] }]
  clusterBy: [s.a]
  constraints: { c: id > 0 }
  retention: { timeTravel: 7 days }
  checks: { r: { references: { columns: [id], table: t } }, q: { sql: FROM v_a } }
- { kind: View, name: "v_\${each.n}", forEach: [{ n: a, tags: [x] }], tags: "\${each.tags}", sql: FROM t }
- { kind: Table, name: rejects }
- kind: Job
  name: j
  target: t
  mode: merge
  badRows: { quarantine: rejects }
  source: { sql: FROM a, inputs: { a: { path: a.csv, options: { header: true } } }, derive: { id: ":n" } }
  merge: { keys: [id], whenMatched: [{ if: target.id > 1, update: { s.a: 1 } }] }
`).map((document) => ({ apiVersion: "deltaform/v1", ...document }));

const textOf = (documents) => documents.map((document) => stringify(document)).join("---\n");

function pathsOf(value) {
  if (typeof value !== "object") return [];
  return Object.entries(value).flatMap(([key, child]) => [
    [key],
    ...pathsOf(child).map((path) => [key, ...path]),
  ]);
}

test.each([[null], [""], [[[]]], [{ constructor: {} }]])(
  "%j anywhere gives a project or a placed error",
  async (wrong) => {
    const folder = temporaryFolder();
    await loadValid(textOf(SAMPLE), {}, folder);
    for (const path of pathsOf(SAMPLE).filter(({ length }) => length > 1)) {
      const documents = structuredClone(SAMPLE);
      path.slice(0, -1).reduce((parent, key) => parent[key], documents)[path.at(-1)] = wrong;
      const { project, diagnostics } = await load(textOf(documents), {}, folder);
      expect(project === undefined, path.join()).toBe(hasErrors(diagnostics));
      for (const { line, column, message, fix } of diagnostics) {
        expect(`${line}:${column} ${message} ${fix}`, path.join()).not.toMatch(/undefined|\[object/);
      }
    }
  },
);

// A large CSV source is first read as if every value were plain. Whatever it then holds, the outcome is a small one's.
import { describe, expect, onTestFinished, test } from "vitest";
import { openDuckDbEngine } from "../../../src/engine/duckdb/duckdb-engine.js";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { struct } from "../../engine/sources/support.js";
import { columns, job, localProject, table } from "../../support/project.js";

const ROWS = 900;
const PADDING = "x".repeat(10_000);
const plain = `id,amount,note\n${Array.from({ length: ROWS }, (_, id) => `${id},1.50,${PADDING}\n`).join("")}`;
const sales = table("sales", { columns: columns({ id: "string", amount: "decimal(8,2)", note: "string" }) });

function projectOf(keys, ending: string | Buffer) {
  return localProject()
    .declare(sales, job("load", { target: "sales", source: { path: "sales.csv" }, ...keys }))
    .write({ "sales.csv": Buffer.concat([Buffer.from(plain), Buffer.from(ending)]) });
}

async function open({ store }, source) {
  const engine = await openDuckDbEngine({ store, parameters: {} });
  onTestFinished(() => engine.close());
  return engine.open(source);
}

test.each([
  [{}, true],
  [{ where: "amount > 0" }, false],
  [{ derive: { amount: "1" } }, false],
  [{ types: struct("id:string, note:string") }, false],
])("it streams only when every value is read as a known type: case %#", async (keys, streams) => {
  const project = projectOf({}, "");
  const files = await findSourceFiles(project.store, { root: `${project.folder}/sales.csv` });
  const types = struct("id:string, amount:decimal(8,2), note:string");
  const input = { kind: "files", files, options: {} };
  expect((await open(project, { input, types, mayStream: true, ...keys })).isUnchecked).toBe(streams);
});

describe.each([{ mode: "append" }, { mode: "merge", merge: { keys: ["id"] } }])("$mode", (keys) => {
  test.each([
    ["a plain row", "900,2.25,last\n", "last"],
    ["a number in another spelling", "900, 2.250 ,last\n", "last"],
    ["a byte that is not UTF-8", Buffer.from("900,2.25,caf\xe9\n", "latin1"), "café"],
    ["a row of several megabytes", `900,2.25,${"y".repeat(3e6)}\n`, "y".repeat(3e6)],
  ])("loads a file that ends in %s", async (_, ending, note) => {
    const project = projectOf(keys, ending);
    await project.settle();
    const input = { kind: "table", table: await project.snapshot("sales") };
    const rows = [];
    for await (const lines of (await open(project, { input })).jsonLines())
      rows.push(...lines.map((line) => JSON.parse(line)));
    expect(rows.filter((row) => row.note === PADDING)).toHaveLength(ROWS);
    expect(rows.filter((row) => row.note !== PADDING)).toEqual([{ id: "900", amount: "2.25", note }]);
  });

  test.each([
    ["a value that would be rounded", "900,2.255,last\n", "value-does-not-fit"],
    ["a short row", "900,2.25\n", "malformed-csv"],
    ["its totals", "total,1350.00,\n", "totals-row"],
  ])("refuses a file that ends in %s, and names the line", async (_, ending, code) => {
    const error = await projectOf(keys, ending).expectRefused(code, "sales");
    expect(error.line).toBe(ROWS + 2);
  });
});

test.each([
  ["break a rule", "-5,1,y\n".repeat(50), 80_000],
  ["be malformed", "Flat 2, 10 High St, Leeds\nFlat 3, 11 Low St, York\n", 400_000],
])("lines in quotes that would %s as rows stay in their value", async (_, text, count) => {
  const notes = table("notes", {
    columns: columns({ id: "long", n: "integer", text: "string" }),
    constraints: { counted: "id >= 0" },
  });
  const lines = Array.from({ length: count }, (_, id) => `${id},1,"${text}"\n`);
  const project = localProject()
    .declare(notes, job("load", { target: "notes", mode: "append", source: { path: "notes.csv" } }))
    .write({ "notes.csv": `id,n,text\n${lines.join("")}` });
  expect((await project.settle()).at(-1).rows.inserted).toBe(count);
  const input = { kind: "table", table: await project.snapshot("notes") };
  expect(await (await open(project, { input, where: `length(text) = ${text.length}` })).count()).toBe(count);
});

test("plan and apply agree on a column that metadata.loadedAt replaces", async () => {
  const source = { path: "sales.csv", metadata: { loadedAt: "amount" } };
  const project = projectOf({}, "").declare(
    table("sales", { columns: columns({ id: "string", amount: "timestamp", note: "string" }) }),
    job("load", { target: "sales", mode: "append", source }),
  );
  expect((await project.plan()).steps.at(-1).rows.inserted).toBe(ROWS);
  expect((await project.settle()).at(-1).rows.inserted).toBe(ROWS);
});

// Sources with many rows, files or columns.
import { expect, test } from "vitest";
import { read, refusal } from "./support.js";

test("an error far into a file that is read in parallel has the right line", async () => {
  const csv = `id,name\n${'1,"a name that is long enough\nto make many megabytes"\n'.repeat(400_000)}2.5,x\n`;
  expect(
    await refusal(read({ "a.csv": csv }, { types: "id:long, name:string, amount:decimal(9,2)" })),
  ).toMatchObject({ line: 800_002 });
});

test("an encoding is judged by the whole file", async () => {
  const filler = `a,b\n${"1,plain\n".repeat(200_000)}`;
  expect((await read({ "a.csv": Buffer.from(`${filler}2,5 \x80\n`, "latin1") })).rows.at(-1)).toEqual([
    "2",
    "5 €",
  ]);
  for (const ending of ["2,\xcf\xf0\xe8\xe2\xe5\xf2\n", "2,\xc3\xa9\n3,\xe9\n"]) {
    expect((await refusal(read({ "a.csv": Buffer.from(filler + ending, "latin1") }))).code).toBe(
      "unknown-encoding",
    );
  }
});

test("each of many small files gives its rows under its own name", async () => {
  const names = Array.from({ length: 1000 }, (_, index) => `${1000 + index}.csv`);
  const files = Object.fromEntries(
    names.map((name, index) => [name, index % 2 === 0 ? `a,b\n${name},1\n` : `b;a\r\n1;${name}\r\n`]),
  );
  const { rows } = await read(files, { fileColumn: "file" });
  expect(rows.sort()).toEqual(names.map((name) => [name, "1", name]));
});

test("more nested columns than one statement converts keep their rows together", async () => {
  const record = (row: number) =>
    Object.fromEntries(Array.from({ length: 201 }, (_, index) => [`c${index}`, [row + index]]));
  const { rows } = await read({ "a.json": JSON.stringify([record(0), record(1000)]) });
  expect(rows).toEqual([0, 1000].map((row) => Object.values(record(row)).map((list) => `[${list}]`)));
});

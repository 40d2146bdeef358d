// A column that the job does not use is read as null, so each way of using one must be recognised.
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { columns, job, localProject, table } from "../../support/project.js";
import { read, refusal } from "./support.js";

async function loaded(types, source, files) {
  const project = localProject().declare(
    table("t", { columns: columns(types) }),
    job("load", { target: "t", mode: "append", extraColumns: "ignore", source }),
  );
  await project.write(files).apply();
  return project.rows("t");
}

test.each(["current_date", "`CURRENT_TIMESTAMP`"])("%s is the source's column of that name", async (name) => {
  const source = { path: "a.csv", derive: { n: name } };
  const files = { "a.csv": "id,current_date,current_timestamp\n1,7,7\n" };
  expect(await loaded({ id: "long", n: "long" }, source, files)).toEqual([{ id: 1, n: 7 }]);
});

test("a query's star reads the struct that it expands, though it leaves out a field of that name", async () => {
  const source = { sql: "SELECT data.* EXCLUDE (data) FROM f", inputs: { f: { path: "a.json" } } };
  const files = { "a.json": '{"data":{"id":1,"data":"x"}}' };
  expect(await loaded({ id: "long" }, source, files)).toEqual([{ id: 1 }]);
});

describe("a last row of totals, where the job uses none of the numbers", () => {
  const options = { types: "name:string", uses: ([column]) => column === "name" };
  const file = (total) => ({
    "a.csv": `name,day,amount\na,01/02/2026,"1,000.5"\nb,02/01/2026,2\nTotal,,"${total}"\n`,
  });

  test("is refused if it adds up", async () => {
    expect(await refusal(read(file("1,002.5"), options))).toMatchObject({ code: "totals-row", line: 4 });
  });

  test("is data if it does not", async () => {
    expect((await read(file("9"), options)).rows.map(([name]) => name)).toEqual(["a", "b", "Total"]);
  });
});

describe("an expression sees a Parquet column as the file has it, whatever other columns hold", () => {
  const types = { code: "long", amount: "long", note: "string" };
  const files = (amount, code = "010") => ({
    "a.parquet": Buffer.from(
      parquetWriteBuffer({
        columnData: [
          { name: "code", data: [code], type: "STRING" },
          { name: "amount", data: [amount], type: "STRING" },
        ],
      }),
    ),
  });

  test.each(["1000", "1,000.0"])("with the amount %s", async (amount) => {
    const source = { path: "a.parquet", derive: { note: "concat('#', code)" }, where: "code LIKE '0%'" };
    expect(await loaded(types, source, files(amount))).toEqual([{ code: 10, amount: 1000, note: "#010" }]);
  });

  test("under the name that derive gives it, too", async () => {
    const source = { path: "a.parquet", derive: { id: "code", total: "amount" }, where: "id LIKE '0%'" };
    const rows = await loaded({ id: "long", total: "long" }, source, files("1,000.0"));
    expect(rows).toEqual([{ id: 10, total: 1000 }]);
  });

  test("beside a file in which the column has another type and no values", async () => {
    const columnData = [
      { name: "code", data: [null], type: "DOUBLE" },
      { name: "amount", data: ["2"], type: "STRING" },
    ];
    const both = { ...files("1"), "b.parquet": Buffer.from(parquetWriteBuffer({ columnData })) };
    const rows = await loaded(types, { path: "*.parquet", where: "code LIKE '0%'" }, both);
    expect(rows).toEqual([{ code: 10, amount: 1, note: null }]);
  });

  test("and a value that does not fit is still traced to its file", async () => {
    const project = localProject().declare(
      table("t", { columns: columns(types) }),
      job("load", { target: "t", mode: "append", source: { path: "a.parquet", where: "code LIKE '0%'" } }),
    );
    const { diagnostics } = await project.write(files("1", "0x")).plan();
    expect(diagnostics).toMatchObject([{ message: expect.stringMatching(/code.*a\.parquet/) }]);
  });
});

import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { localProject } from "../support/project.js";

const read = (path: string) => ({ [path]: readFileSync(`examples/debezium/${path}`) });
const [snapshot, updates, deletion] = readdirSync("examples/debezium/data").map((name) => `data/${name}`);

test.each([
  ["at once", [[snapshot, updates, deletion]]],
  ["in order", [[snapshot], [updates], [deletion]]],
  ["with an update after its row's delete", [[snapshot, deletion], [updates]]],
  ["with the snapshot last", [[updates], [deletion], [snapshot]]],
])("Debezium's files give the same tables when they arrive %s", async (_, batches) => {
  const project = localProject().write(read("customers.yaml"));
  for (const files of batches) await project.write(Object.assign({}, ...files.map(read))).settle();

  const history = (await project.rows("crm.history")).map((row) =>
    [row.id, row.city, row.credit_limit, row.valid_from.slice(5, 16), row.valid_to?.slice(5, 16)].join(),
  );
  expect(history.sort()).toEqual([
    "1,Dresden,500.00,03-01T06:00,03-02T09:15",
    "1,Hamburg,750.00,03-04T10:00,",
    "1,Leipzig,500.00,03-02T09:15,03-04T10:00",
    "2,Berlin,250.00,03-01T06:00,",
    "3,Munich,1200.50,03-02T11:40,03-05T16:30",
    "3,Munich,800.00,03-01T06:00,03-02T11:40",
    "4,Kiel,,03-03T08:05,",
  ]);
  expect(await project.rows("crm.customers")).toEqual([
    { id: 1, name: "Alder Bakery", city: "Hamburg", credit_limit: "750.00" },
    { id: 2, name: "Birch Books", city: "Berlin", credit_limit: "250.00" },
    { id: 4, name: "Dogwood Dairy", city: "Kiel", credit_limit: null },
  ]);
});

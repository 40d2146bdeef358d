// Walks through examples/quick-start in a scratch copy: plan, apply, change things, and plan again.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import colors from "picocolors";

const cli = process.argv[2] ?? fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const project = mkdtempSync(join(tmpdir(), "deltaform-demo-"));
process.on("exit", () => rmSync(project, { recursive: true, force: true }));
cpSync(fileURLToPath(new URL("../examples/quick-start", import.meta.url)), project, {
  recursive: true,
  filter: (path) => !/quick-start.lake$/.test(path),
});

function say(text) {
  console.log(`\n${colors.cyan(`# ${text}`)}`);
}

function deltaform(...args) {
  console.log(`\n${colors.bold(`$ deltaform ${args.join(" ")}`)}`);
  const { status } = spawnSync(process.execPath, [cli, ...args], { cwd: project, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

function edit(file, change) {
  const path = join(project, file);
  writeFileSync(path, change(readFileSync(path, "utf8")));
}

say("Two tables and two jobs are declared in examples/quick-start. Nothing exists yet.");
deltaform("plan");
deltaform("apply", "--auto-approve");

say("Customers gain a column, one of them moves, one is new, and another day's orders arrive.");
edit("customers.yaml", (text) =>
  text.replace(/ {2}- \{ name: city.*\n/, "$&  - { name: tier, type: string, comment: Loyalty tier }\n"),
);
writeFileSync(
  join(project, "data/customers.csv"),
  `id,name,city,tier
1,Alder Bakery,Leeds,gold
2,Birch Books,Nantes,
3,Cedar Cycles,Porto,
4,Damson Dairy,Graz,
5,Elm Electrics,Turku,silver
`,
);
writeFileSync(
  join(project, "data/orders/2026-03-03.csv"),
  "id,customer_id,amount,day\n1006,5,120.00,2026-03-03\n1007,2,9.50,2026-03-03\n",
);
deltaform("plan", "--sample", "2");
deltaform("apply", "--auto-approve");
deltaform("read", "shop.customers");
deltaform("history", "shop.orders");

say("The tables now match the manifests, so there is nothing left to do.");
deltaform("plan", "--detailed-exitcode");

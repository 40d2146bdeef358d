// Every file under a source is read, left out by a documented rule, or named in a diagnostic.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { createServer } from "node:http";
import { syncBuiltinESMExports } from "node:module";
import { dirname } from "node:path";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { listParquetFolder } from "../../../src/operations/convert/parquet-folder.js";
import { destroyTable } from "../../../src/operations/destroy/destroy-table.js";
import { prepareDestruction } from "../../../src/operations/destroy/prepare-destroy.js";
import { findSourceFiles } from "../../../src/operations/source-files/find.js";
import { vacuumTable } from "../../../src/operations/vacuum/vacuum.js";
import { openStore } from "../../../src/storage/open-store.js";
import { temporaryFolder, writeFiles } from "../../support/folders.js";
import { columns, job, localProject, table } from "../../support/project.js";

// Root can read any folder, and a file system without file types needs a mount. Calls are real unless a test says not.
beforeEach(() => {
  vi.spyOn(fs, "readdir");
  syncBuiltinESMExports();
});
afterEach(() => {
  vi.restoreAllMocks();
  syncBuiltinESMExports();
});

const latin1 = (root: string, path: string) =>
  Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, "latin1")]);

function writeLatin1(root: string, path: string, content = "x") {
  mkdirSync(latin1(root, dirname(path)), { recursive: true });
  writeFileSync(latin1(root, path), content);
}

async function find(root: string, query = {}, store = openStore()) {
  const warnings = [];
  const found = await findSourceFiles(store, { root, ...query }, ({ message }) => warnings.push(message));
  return { paths: found.map(({ path }) => path), warnings };
}

const folderWithOneFile = () => writeFiles(temporaryFolder(), { "a.csv": "x" });
const JUST_THAT_FILE = { paths: ["a.csv"], warnings: [] };
const naming = (text: string) => ({ code: "unreadable-source-file", message: expect.stringContaining(text) });

// Other systems refuse to create such names.
describe.runIf(process.platform === "linux")("names that are not UTF-8", () => {
  test("block a sync, which loads their rows once they are renamed", async () => {
    const inbox = writeFiles(temporaryFolder(), { "a.csv": "id\n1\n" });
    writeLatin1(inbox, "café.csv", "id\n2\n");
    writeLatin1(inbox, "München/b.csv", "id\n3\n");
    const project = localProject().declare(
      table("t", { columns: columns({ id: "long" }) }),
      job("j", { target: "t", source: { path: inbox }, mode: "sync", sync: { keys: ["id"] } }),
    );
    expect(await project.plan()).toMatchObject({
      ok: false,
      diagnostics: [naming("2 files whose paths are not UTF-8: M\\xFCnchen/b.csv, caf\\xE9.csv.")],
    });
    for (const name of ["café.csv", "München"]) renameSync(latin1(inbox, name), `${inbox}/${name}`);
    await project.settle();
    expect(await project.rows("t")).toEqual([{ id: 1 }, { id: 2 }, { id: 3 }]);

    const location = project.location("t");
    const strays = ["café.parquet", "München/part-0.parquet"];
    for (const path of strays) writeLatin1(location, path);
    symlinkSync("loop", `${location}/loop`);
    await vacuumTable(project.store, location, { retention: 0, force: true });
    expect(await project.rows("t")).toHaveLength(3);
    const destruction = await prepareDestruction(project.store, location);
    expect(destruction.others.map(({ path }) => path)).toEqual([
      "M\\xFCnchen/part-0.parquet",
      "caf\\xE9.parquet",
      "loop",
    ]);
    await destroyTable(project.store, destruction, {});
    expect(existsSync(`${location}/_delta_log`)).toBe(false);
    expect(strays.filter((path) => existsSync(latin1(location, path)))).toEqual(strays);
  });

  test.each([{ glob: "**/*.csv" }, { glob: "*/*/caf?.csv" }, { glob: "**/café*" }, { format: "csv" }])(
    "are refused under %j",
    async (query) => {
      const root = folderWithOneFile();
      writeLatin1(root, "Köln/in/café.csv");
      await expect(find(root, query)).rejects.toMatchObject(naming("K\\xF6ln/in/caf\\xE9.csv"));
    },
  );

  test("block a conversion", async () => {
    const root = writeFiles(temporaryFolder(), { "city=Bonn/0.parquet": "x" });
    writeLatin1(root, "city=Köln/0.parquet");
    await expect(listParquetFolder(openStore(), root)).rejects.toMatchObject(
      naming("city=K\\xF6ln/0.parquet"),
    );
  });

  test("do no harm where the source leaves them out", async () => {
    const root = folderWithOneFile();
    for (const path of [".café.csv", "_café/b.csv", "Köln/.keep", "Köln/b.json"]) writeLatin1(root, path);
    expect(await find(root, { format: "csv" })).toEqual(JUST_THAT_FILE);
    expect(await find(root, { glob: "**/*.csv" })).toEqual(JUST_THAT_FILE);
  });

  test("are told apart from a name that really holds the replacement character", async () => {
    const root = writeFiles(temporaryFolder(), { "caf\uFFFD/a.csv": "x" });
    writeLatin1(root, "café/a.json");
    expect((await find(root, { format: "csv" })).paths).toEqual(["caf\uFFFD/a.csv"]);
    await expect(find(root)).rejects.toMatchObject(
      naming("1 file whose path is not UTF-8: caf\\xE9/a.json."),
    );
  });
});

describe.skipIf(process.platform === "win32")("a local folder", () => {
  test.each(["nowhere", "b.csv", "a.csv/below"])(
    "with a link to %s is refused, if it selects it",
    async (to) => {
      const root = folderWithOneFile();
      symlinkSync(to, `${root}/b.csv`);
      await expect(find(root)).rejects.toMatchObject(naming("broken or loops: b.csv."));
      expect(await find(root, { glob: "a*" })).toEqual(JUST_THAT_FILE);
      renameSync(`${root}/b.csv`, `${root}/.#b.csv`);
      expect(await find(root)).toEqual(JUST_THAT_FILE);
    },
  );

  test.each([
    [undefined, true],
    ["**/*.csv", true],
    ["*/*.csv", true],
    ["{x/y,2026}/*.csv", true],
    ["{2025,2026}/*.csv", true],
    ["2025*/*.csv", false],
    ["*.csv", false],
  ])("with the glob %s warns of a linked folder: %s", async (glob, warns) => {
    const root = folderWithOneFile();
    symlinkSync(folderWithOneFile(), `${root}/2026`);
    const { paths, warnings } = await find(root, { glob });
    expect(paths).not.toContain("2026/a.csv");
    expect(warnings).toEqual(warns ? [expect.stringContaining("link to a folder: 2026.")] : []);
  });

  test("warns of a broken link that may have led to a folder, and of a pipe", async () => {
    const root = folderWithOneFile();
    symlinkSync("unmounted", `${root}/2026`);
    execFileSync("mkfifo", [`${root}/pipe.csv`]);
    expect(await find(root, { glob: "**/*.csv" })).toEqual({
      paths: ["a.csv"],
      warnings: [expect.stringContaining("loops: 2026."), expect.stringContaining("device: pipe.csv.")],
    });
  });

  test("has its warnings shown in the plan, also when the job has nothing to do", async () => {
    const inbox = writeFiles(temporaryFolder(), { "a.csv": "id\n1\n" });
    const project = localProject().declare(
      table("t", { columns: columns({ id: "long" }) }),
      job("j", { target: "t", source: { path: inbox }, mode: "append" }),
    );
    symlinkSync(folderWithOneFile(), `${inbox}/2026`);
    const diagnostics = [{ severity: "warning", code: "skipped-source-file" }];
    expect(await project.plan()).toMatchObject({ ok: true, diagnostics });
    await project.apply();
    expect(await project.plan()).toMatchObject({ steps: [], diagnostics });
  });

  test("gives empty files, and names with line breaks", async () => {
    const names = ["\na.csv", "b\nc/d.csv", "empty.csv"];
    const root = writeFiles(temporaryFolder(), Object.fromEntries(names.map((name) => [name, ""])));
    expect((await find(root, { glob: "**/*.csv" })).paths).toEqual(names);
  });

  test("that cannot be listed is named", async () => {
    const root = folderWithOneFile();
    vi.mocked(fs.readdir).mockRejectedValueOnce(Object.assign(new Error(), { code: "EACCES" }));
    await expect(find(root)).rejects.toMatchObject({
      code: "access-denied",
      message: expect.stringContaining(root),
    });
  });

  test("is not taken for empty when Node fails to look up the type of one name", async () => {
    const root = folderWithOneFile();
    vi.mocked(fs.readdir).mockRejectedValueOnce(
      Object.assign(new Error(), { code: "ENOENT", syscall: "lstat" }),
    );
    expect(await find(root)).toEqual(JUST_THAT_FILE);
  });
});

describe("a bucket", () => {
  /** Finds the source `in` on a stand-in for GCS that holds these keys, with these sizes. */
  async function findIn(sizes: Record<string, number>, query = {}) {
    const objects = Object.entries(sizes).map(([name, size]) => ({ name, size, timeCreated: "2026-01-01" }));
    const server = createServer((request, response) => {
      const url = new URL(request.url, "http://127.0.0.1");
      const key = url.pathname.split("/o/")[1];
      const reply = key
        ? objects.find(({ name }) => name === decodeURIComponent(key))
        : { items: objects.filter(({ name }) => name.startsWith(url.searchParams.get("prefix"))) };
      response.writeHead(reply ? 200 : 404).end(JSON.stringify(reply));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    return find(
      "gs://b/in",
      query,
      openStore({ STORAGE_EMULATOR_HOST: `127.0.0.1:${server.address().port}` }),
    );
  }

  test.each([undefined, "*/*.csv", "**/*.csv"])(
    "gives keys with doubled slashes, under the glob %s",
    async (glob) => {
      expect((await findIn({ "in//x/a.csv": 1, "in/x//b.csv": 1 }, { glob })).paths).toEqual([
        "/x/a.csv",
        "x//b.csv",
      ]);
    },
  );

  test.each(["./b.csv", "../b.csv", "x/./b.csv"])("with the key in/%s is refused", async (path) => {
    const sizes = { "in/a.csv": 1, [`in/${path}`]: 1 };
    await expect(findIn(sizes)).rejects.toMatchObject(naming(`key: ${path}.`));
    await expect(findIn(sizes, { glob: "**/*.csv" })).rejects.toMatchObject(naming(path));
    expect(await findIn(sizes, { glob: "**/a*" })).toEqual(JUST_THAT_FILE);
  });

  test("has folder markers, and warns of one that is not empty", async () => {
    const markers = { "in/": 0, "in/./": 0, "in/a.csv": 1, "in/x/": 0, "in/x_$folder$": 6 };
    expect(await findIn(markers)).toEqual(JUST_THAT_FILE);
    expect((await findIn({ ...markers, "in/b.csv/": 9 })).warnings).toEqual([
      expect.stringContaining("b.csv/."),
    ]);
  });

  test("may mark the source's own folder with an empty object", async () => {
    expect(await findIn({ in: 0, "in/a.csv": 1 })).toEqual(JUST_THAT_FILE);
    expect((await findIn({ in: 0 })).paths).toEqual(["in"]);
  });
});

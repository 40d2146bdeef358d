import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { MAX_MANIFEST_BYTES } from "../../src/manifest/limits.js";
import { loadProject } from "../../src/manifest/load-project.js";
import { temporaryFolder } from "../support/folders.js";
import { expectMistakes, job, load, loadValid, ORDERS, project, table } from "./support.js";

const range = (length) => Array.from({ length }, (_, index) => index);

describe("discovery", () => {
  test("only manifests are read", async () => {
    const { tables } = await loadValid({
      "deep/er/a.YML": `${table("a")}---\n# nothing\n`,
      "mixed.yaml": `apiVersion: v1\nkind: ConfigMap\n${table("b")}`,
      ".hidden/t.yaml": table("hidden"),
      "node_modules/x/t.yaml": table("module"),
      "old/_delta_log/0.json": "",
      "old/t.yaml": table("inside"),
      ...Object.fromEntries(range(21).map((day) => [`data/day=${day}/t.yaml`, table("partition")])),
      "k8s.yaml": "apiVersion: batch/v1\nkind: Job\nmetadata: { name: deltaform }",
      "helm.yaml":
        "{{- if .Values.on }}\napiVersion: {{ .Values.api }}\nkind: Job\nspec:\n  image: deltaform\n{{- end }}",
      "garden.yaml": "apiVersion: garden.io/v1\nkind: Project\nname: x",
      "ci.yaml": "run: |\n  apiVersion: deltaform/v1\n  kind: Table\nbroken: [",
      "binary.yaml": new Uint8Array([0x80, 0xff, 0, 1]),
    });
    expect(tables.map(({ name }) => name)).toEqual(["a", "b"]);
  });

  test("a project needs a folder and a manifest", async () => {
    expect((await load({ "other.yaml": "a: 1" })).diagnostics).toMatchObject([{ code: "no-manifests" }]);
    expect((await loadProject(join(temporaryFolder(), "absent"))).diagnostics).toMatchObject([
      { code: "no-project" },
    ]);
  });

  test("links are followed, each once", async () => {
    const [folder, shared] = [temporaryFolder(), temporaryFolder()];
    await loadValid(table("shared"), {}, shared);
    symlinkSync(shared, join(folder, "shared"));
    symlinkSync(folder, join(folder, "loop"));
    symlinkSync(join(folder, "main.yaml"), join(folder, "again.yaml"));
    symlinkSync(join(folder, "nowhere"), join(folder, "dangling"));
    const { tables } = await loadValid(ORDERS, {}, folder);
    expect(tables.map(({ at }) => at().file)).toEqual(["main.yaml", "shared/main.yaml"]);
  });

  test("a link does not hide that two tables share a folder", async () => {
    const folder = temporaryFolder();
    mkdirSync(join(folder, "lake"));
    symlinkSync(join(folder, "lake"), join(folder, "pond"));
    await expectMistakes(
      table("a") + table("b", "location: »pond/a"),
      [["duplicate-location", "own"]],
      {},
      folder,
    );
  });

  test.each([
    ["../in/*.csv", { root: "in", glob: "*.csv" }],
    ["../in [old]/*.csv", { root: "in [old]", glob: "*.csv" }],
    ["../in [old]/a [1].csv", { root: "in [old]/a [1].csv" }],
    ["a[12].csv", { root: "jobs", glob: "a[12].csv" }],
  ])("%s starts at its file, in a folder with glob characters", async (path, { root, glob }) => {
    const folder = join(temporaryFolder(), "my [lake] {1}*");
    const files = {
      "jobs/j.yaml": ORDERS + job("j", `mode: append\nsource:\n  path: ${path}`),
      "in [old]/a [1].csv": "",
    };
    const { jobs } = await loadValid(files, {}, folder);
    expect(jobs[0].source.input).toEqual({ kind: "path", root: `${folder}/${root}`, glob, options: {} });
  });
});

describe("encodings", () => {
  const text = table("t", "description: |\n  Café €\n  two");
  const utf16 = (content) => Buffer.from(content, "utf16le");

  test.each([
    ["a BOM", `\uFEFF${text}`],
    ["CRLF", text.replaceAll("\n", "\r\n")],
    ["no-break spaces", text.replaceAll(": ", ":\u00A0").replaceAll("  ", "\u00A0\u00A0")],
    ["CR", text.replaceAll("\n", "\r")],
    ["UTF-16", utf16(`\uFEFF${text}`)],
    ["UTF-16 without a BOM", utf16(text)],
    ["big-endian UTF-16", utf16(`\uFEFF${text}`).swap16()],
  ])("%s", async (_name, content) => {
    expect((await loadValid({ "t.yaml": content })).tables[0].description).toBe("Café €\ntwo\n");
  });

  test("Windows-1252 is read, with a warning", async () => {
    const loaded = await load({ "t.yaml": Buffer.from(text.replace("€", "\x80"), "latin1") });
    expect(loaded.project.tables[0].description).toBe("Café €\ntwo\n");
    expect(loaded.diagnostics).toMatchObject([{ severity: "warning", code: "not-utf8" }]);
  });
});

describe("limits", () => {
  const aliases = range(30).map((n) => `k${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`);
  const doubling = range(25).map((n) => `  v${n + 1}: \${var.v${n}}\${var.v${n}}`);

  test.each([
    ["alias-bomb", table("t", `k0: &a0 x\n${aliases.join("\n")}`)],
    ["too-deep", table("t", `description: ${"[".repeat(200)}${"]".repeat(200)}`)],
    ["too-deep", table("t", `description: ${"[".repeat(20_000)}${"]".repeat(20_000)}`)],
    ["value-too-large", project(`variables:\n  v0: x\n${doubling.join("\n")}`)],
    ["manifest-too-large", table("t", `# ${"x".repeat(MAX_MANIFEST_BYTES)}`)],
  ])("%s", async (code, text) => {
    expect((await load(text)).diagnostics).toMatchObject([
      { code, file: "main.yaml", line: expect.any(Number) },
    ]);
  });
});

import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { peersFolder } from "./install-python.js";

const MINIO = "2025.01.20.14.49.07";
// The last release that runs on Node 20.
const AZURITE = "3.35.0";
const ACTIONLINT = "1.7";
const FAKE_GCS = "1.56.1";

export const installMinio = () => fromCondaForge("minio", "minio-server", MINIO);
export const installActionlint = () => fromCondaForge("actionlint", "actionlint", ACTIONLINT);

async function fromCondaForge(program: string, packageName: string, version: string) {
  const folder = await installOnce(`${program}-${version}`, (into) =>
    run(program, "micromamba", [
      ...["create", "--quiet", "--yes", "--prefix", join(into, "env")],
      ...["--channel", "conda-forge", `${packageName}=${version}`],
    ]),
  );
  return join(folder, "env/bin", program);
}

export async function installAzurite() {
  const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-update-notifier"];
  const folder = await installOnce(`azurite-${AZURITE}`, (into) =>
    run("Azurite", "npm", ["install", "--prefix", into, ...flags, `azurite@${AZURITE}`]),
  );
  return join(folder, "node_modules/azurite/dist/src/blob/main.js");
}

export async function installFakeGcs() {
  const folder = await installOnce(`fake-gcs-server-${FAKE_GCS}`, (into) =>
    // Unoptimised, it compiles sooner.
    run(
      "fake-gcs-server",
      "go",
      ["install", "-gcflags=all=-N -l", `github.com/fsouza/fake-gcs-server@v${FAKE_GCS}`],
      {
        GOBIN: into,
      },
    ),
  );
  return join(folder, "fake-gcs-server");
}

/** Installs beside the final folder and renames, so that a broken or simultaneous install is never used. */
async function installOnce(name: string, install: (into: string) => Promise<void>) {
  const folder = join(peersFolder, name);
  if (existsSync(folder)) return folder;
  mkdirSync(peersFolder, { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    await install(draft);
    renameSync(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

async function run(server: string, tool: string, args: string[], env = {}) {
  try {
    await promisify(execFile)(tool, args, { env: { ...process.env, ...env }, maxBuffer: 2 ** 26 });
  } catch (error) {
    if (error.code !== "ENOENT") throw error;
    throw new Error(
      `The tests install ${server} with ${tool}, which is not on the PATH. Install it and run again.`,
    );
  }
}

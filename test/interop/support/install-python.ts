import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

/** Where the suite keeps what it installs. */
export const peersFolder = resolve(process.env.DELTAFORM_PEERS ?? ".peers");

/** The Python of a virtual environment that holds the peers, installed unless it is up to date. */
export function installPython() {
  const environment = join(peersFolder, "venv");
  const python = join(environment, "bin/python");
  const requirements = resolve("test/interop/support/requirements.txt");
  const stamp = join(environment, "installed.txt");
  const wanted = readFileSync(requirements, "utf8");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return python;

  execFileSync("python3", ["-m", "venv", "--clear", environment], { stdio: "inherit" });
  execFileSync(
    python,
    ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", requirements],
    {
      stdio: "inherit",
    },
  );
  writeFileSync(stamp, wanted);
  return python;
}

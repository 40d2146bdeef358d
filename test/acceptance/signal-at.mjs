// Loaded before the CLI. SIGNAL_AT="SIGKILL 7" has the process signal itself once it has made its seventh
// change to the disk; without a signal to send, it prints how many changes it made.
import { once } from "node:events";
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";

const [signal, moment] = process.env.SIGNAL_AT?.split(" ") ?? [];
let changes = 0;

for (const name of ["mkdtemp", "mkdir", "writeFile", "copyFile", "link", "rename", "unlink"]) {
  const change = fs[name];
  fs[name] = async (...args) => {
    const result = await change(...args);
    if (++changes === Number(moment)) {
      // A listener for a signal does not keep a process alive.
      const alive = setInterval(() => {}, 1000);
      const heard = signal !== "SIGKILL" && once(process, signal);
      process.kill(process.pid, signal);
      await heard;
      clearInterval(alive);
    }
    return result;
  };
}
syncBuiltinESMExports();
if (!signal) process.on("exit", () => console.error(`${changes} changes`));

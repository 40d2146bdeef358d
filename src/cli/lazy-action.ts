import type { ExitStatus } from "./exit-status.js";

type Handler<Flags> = (argument: string, flags: Flags) => ExitStatus | Promise<ExitStatus>;

/** A command's action that imports its code when it runs, so that no command pays for loading the others. */
export function lazyAction<Flags>(
  load: (flags: Flags) => Promise<Handler<Flags>>,
): (argument: string, flags: Flags) => Promise<void> {
  return async (argument, flags) => {
    const status = await (await load(flags))(argument, flags);
    process.exitCode ||= status;
  };
}

// Starting DuckDB and warming its caches is a third of a typical test's time. So, within a worker, an instance
// that an engine has closed is emptied and given to the next. The CLI and the interop suite start new ones.
import { DuckDBInstance } from "@duckdb/node-api";

const MOST_IDLE = 3;
const SETTING = /(?<=(?:^|;)\s*SET )(?:GLOBAL )?\w+/g;
// `vi.resetModules` runs this file again, on a class that it has changed already.
DuckDBInstance.createNew ??= DuckDBInstance.create;
const create = DuckDBInstance.createNew;
const idle = [];

DuckDBInstance.create = createOrReuse;

async function createOrReuse(path, options = {}) {
  const { temp_directory, ...others } = options;
  // Without one, it is a test's own instance and not an engine's.
  if (!temp_directory) return create(path, options);
  const key = JSON.stringify([path, others]);
  const index = idle.findLastIndex((entry) => entry.key === key);
  const reused = index < 0 ? undefined : await reset(idle.splice(index, 1)[0], temp_directory);
  return lend(reused ?? (await create(path, options)), key);
}

/** Stands in for the instance, and notes the settings that are changed through it. */
function lend(instance, key: string) {
  const settings = new Set();
  let isClosed = false;
  return {
    async connect() {
      if (isClosed) throw new Error("DuckDB is closed.");
      const connection = await instance.connect();
      const run = connection.run.bind(connection);
      connection.run = (sql, ...rest) => {
        for (const name of sql.match(SETTING) ?? []) settings.add(name);
        return run(sql, ...rest);
      };
      return connection;
    },
    closeSync() {
      if (!isClosed) idle.push({ instance, key, settings });
      if (idle.length > MOST_IDLE) idle.shift().instance.closeSync();
      isClosed = true;
    },
  };
}

/** The instance as new, or undefined: DuckDB refuses this once it has spilled, or its settings are locked. */
async function reset({ instance, settings }, tempDirectory: string) {
  try {
    const connection = await instance.connect();
    const sql = `
      SET temp_directory = '${tempDirectory.replaceAll("'", "''")}';
      ${[...settings].map((name) => `RESET ${name};`).join(" ")}
      ATTACH ':memory:' AS spare; USE spare; DETACH memory;
      ATTACH ':memory:' AS memory; USE memory; DETACH spare`;
    await connection.run(sql).finally(() => connection.closeSync());
    return instance;
  } catch {
    instance.closeSync();
    return undefined;
  }
}

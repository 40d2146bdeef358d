import fc from "fast-check";
import { expect, test } from "vitest";
import { DAY } from "../../../src/core/duration.js";
import { loadSnapshot } from "../../../src/delta/snapshot.js";
import { append, overwrite, remove } from "../../engine/write/tables.js";
import { columns, job, localProject, table } from "../../support/project.js";
import { sweepSize } from "../../support/sweep.js";
import { controlledClock, outsider } from "./support.js";

const MOVES = [
  "append",
  "append",
  "delete",
  "delete",
  "overwrite",
  "restore",
  "clone",
  "wait",
  "wait",
  "apply",
];
const histories = fc.record({
  days: fc.record({ events: fc.constantFrom(0, 1, 3), clone: fc.constantFrom(1, 5) }),
  vectors: fc.boolean(),
  optimize: fc.boolean(),
  moves: fc.array(fc.record({ kind: fc.constantFrom(...MOVES), n: fc.nat(99), onClone: fc.boolean() }), {
    minLength: 24,
    maxLength: 24,
  }),
});

/** What one table should hold at each version. */
class Model {
  versions = [];
  /** The oldest version that the last vacuum called readable. */
  promised = 0;

  constructor(public ids = []) {}

  /** Every version up to this one that is not yet known holds the present ids. */
  reach(version: number) {
    while (this.versions.length <= version) this.versions.push({ ids: this.ids, at: Date.now() });
  }

  change(version: number | undefined, ids) {
    if (version === undefined) return;
    this.reach(version - 1);
    this.ids = ids;
    this.reach(version);
  }

  /** The version that was current so many days ago. */
  currentAt(days: number) {
    return Math.max(
      0,
      this.versions.findLastIndex(({ at }) => at <= Date.now() - days * DAY),
    );
  }
}

async function idsAt(writer, version: number) {
  const table = await loadSnapshot(writer.store, writer.location, { version });
  const ids = [];
  for await (const lines of (await writer.engine.open({ input: { kind: "table", table } })).jsonLines()) {
    ids.push(...lines.map((line) => JSON.parse(line).id));
  }
  return ids.sort((left, right) => left - right);
}

test.each(fc.sample(histories, { seed: 6, numRuns: sweepSize({ slice: 8, full: 100 }), unbiased: true }))(
  "history %#: every version that a plan called readable still reads whole",
  async ({ days, vectors, optimize, moves }) => {
    const project = localProject();
    const clock = controlledClock(project);
    const declared = (name, keys) =>
      table(name, {
        retention: { timeTravel: `${days[name]} days`, vacuum: true },
        optimize,
        allow: ["shortens-retention"],
        ...keys,
      });
    const properties = { "delta.enableDeletionVectors": vectors, "delta.checkpointInterval": 3 };
    const documents = [declared("events", { columns: columns({ id: "long" }), properties })];
    const models = { events: new Model() };
    const writers = { events: await outsider(project, "events"), clone: await outsider(project, "clone") };
    let [lastId, deletedFiles] = [0, 0];

    async function apply(restored?) {
      const steps = await project.declare(...documents).settle();
      for (const step of steps) {
        if (step.action === "restore") models.events.change(step.version, restored);
        if (step.action !== "vacuum" || step.status !== "applied") continue;
        models[step.table].promised = step.oldestReadableVersion;
        deletedFiles += step.files.length;
      }
      for (const [name, model] of Object.entries(models)) {
        model.reach(await project.version(name));
        const retained = model.currentAt(days[name]);
        expect(model.promised).toBeLessThanOrEqual(retained);
        // A clone's borrowed files go by its retention, also when it has no vacuum step of its own to say so.
        const isVacuumed = steps.some((step) => step.table === name && step.action === "vacuum");
        const oldest = name === "clone" && !isVacuumed ? retained : model.promised;
        for (let version = oldest; version < model.versions.length; version++) {
          expect(await idsAt(writers[name], version), `${name} at ${version}`).toEqual(
            model.versions[version].ids,
          );
        }
      }
    }

    async function write(name, operation, ids) {
      models[name].change((await writers[name].run(operation)).version, ids);
    }

    await apply();
    for (const [index, { kind, n, onClone }] of moves.entries()) {
      const name = onClone && models.clone ? "clone" : "events";
      const { ids } = models[name];
      const fresh = [++lastId, ++lastId, ++lastId];
      const rows = fresh.map((id) => ({ id }));
      const { promised, versions } = models.events;
      const version = promised + (n % (versions.length - promised));
      if (kind === "append") await write(name, append(rows), [...ids, ...fresh]);
      else if (kind === "overwrite") await write(name, overwrite(rows), fresh);
      else if (kind === "delete")
        await write(
          name,
          remove(`id % 4 = ${n % 4}`),
          ids.filter((id) => id % 4 !== n % 4),
        );
      else if (kind === "wait") clock.pass(n / 20);
      else if (kind === "restore") {
        documents.push(job(`restore-${index}`, { target: "events", mode: "restore", restore: { version } }));
        await apply(versions[version].ids);
      } else {
        if (kind === "clone" && !models.clone) {
          documents.push(declared("clone", { from: { clone: "events", version, shallow: true } }));
          models.clone = new Model(versions[version].ids);
        }
        await apply();
      }
      clock.pass(0.001);
    }
    clock.pass(2);
    await apply();
    clock.pass(10);
    await apply();
    expect(deletedFiles).toBeGreaterThan(0);
  },
  120_000,
);

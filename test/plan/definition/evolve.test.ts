import { expect, test } from "vitest";
import { table } from "../../support/project.js";
import { CASES } from "./cases.js";
import { ALLOW_ALL, evolve, hazardCodes, lastOperation, seeded } from "./support.js";

const SIDE_EFFECTS = ALLOW_ALL.map(({ code }) => code);

test.each(CASES)(
  "$name",
  async ({ before, rows, after, action, hazards, expected = rows, protocol, operation }) => {
    const project = await seeded(before, rows);
    const old = await project.snapshot("t");
    const oldRows = await project.rows("t");

    const plan = await project.declare(table("t", after)).plan();
    expect(plan.diagnostics).toEqual([]);
    expect({ action: plan.steps[0].action, hazards: hazardCodes(plan.steps[0]) }).toEqual({
      action,
      hazards,
    });
    expect(plan.ok).toBe(!hazards.some((code) => SIDE_EFFECTS.includes(code)));
    expect((await project.plan()).id).toBe(plan.id);

    const step = await evolve(project, after);
    const now = await project.snapshot("t");
    expect(step.changes).toEqual(plan.steps[0].changes);
    expect({ version: now.version, id: now.metadata.id }).toEqual({
      version: old.version + 1,
      id: old.metadata.id,
    });
    expect(now.schema.fields.map(({ name }) => name)).toEqual(after.columns.map(({ name }) => name));
    expect(await project.rows("t")).toEqual(expect.arrayContaining(expected));
    expect(await project.rows("t")).toHaveLength(expected.length);
    expect(await project.rows("t", old.version)).toEqual(oldRows);

    const paths = async (snapshot) => (await snapshot.files()).map(({ path }) => path).sort();
    if (action === "alter") expect(await paths(now)).toEqual(await paths(old));
    else expect(step.rewrites.files).toBe((await paths(old)).length);
    if (protocol) expect([now.protocol.minReaderVersion, now.protocol.minWriterVersion]).toEqual(protocol);
    if (operation) expect(await lastOperation(project)).toBe(operation);
  },
);

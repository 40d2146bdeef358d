import { expect } from "vitest";
import { DeltaTable } from "../../src/index.js";
import { temporaryFolder } from "../support/folders.js";
import { changeFiles, restoreLake } from "./fixtures.mjs";
import { LAKES } from "./lakes.mjs";

export const lakes = Object.entries(LAKES).map(([name, lake]) => ({ name, ...lake }));

/** A copy of a lake as the release left it, with `files` written on top. */
export function openLake(name, files = {}) {
  const folder = restoreLake(name, temporaryFolder());
  changeFiles(folder, files);
  return folder;
}

/** A table's rows as sorted lines of values, with null left empty. */
export async function readRows(location, options = {}) {
  const rows = await (await DeltaTable.forPath(location)).toRows(options);
  return rows.map((row) => Object.values(row).join(",")).sort();
}

export async function readLake(project) {
  const rows = {};
  for (const { name, location } of project.tables) rows[name] = await readRows(location);
  return rows;
}

const PROSE = new Set(["reason", "source", "message", "fix"]);
/** These differ from one apply to the next. */
const INCIDENTAL = new Set(["applyId", "durationMs"]);

/** Checks that a plan or report has all that the release printed. It may add fields, and change its wording. */
export function expectAsReleased(actual, released) {
  const pattern = JSON.parse(JSON.stringify(released), (key, value) =>
    INCIDENTAL.has(key) || (PROSE.has(key) && typeof value === "string")
      ? expect.any(value.constructor)
      : value,
  );
  expect(JSON.parse(JSON.stringify(actual))).toMatchObject(pattern);
}

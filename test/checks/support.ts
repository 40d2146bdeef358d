import { job as anyJob, columns, errorsOf, table } from "../support/project.js";

export const ORDER_COLUMNS = columns({ id: "long", customer: "long", amount: "long" });

export const orders = (checks: object, keys: object = {}) =>
  table("orders", { columns: ORDER_COLUMNS, checks, ...keys });
export const customers = (keys: object = {}) =>
  table("customers", { columns: columns({ id: "long", name: "string" }), ...keys });

/** A job that may take the place of others on its table. */
export const job = (name: string, keys: object) => anyJob(name, { startFrom: "beginning", ...keys });

export const order = (id, customer = 1, amount = 10) => ({ id, customer, amount });
export const append = (name: string, target: string, rows: object[], keys: object = {}) =>
  job(name, { target, source: { rows }, mode: "append", ...keys });
export const remove = (name: string, target: string, where: string) =>
  job(name, { target, mode: "delete", delete: { where } });

export const UNIQUE = { one: { unique: ["id"] } };
export const KNOWN = { known: { references: { columns: ["customer"], table: "customers", to: ["id"] } } };

/** A plan's or report's checks as `{ name: [failures, passed] }`. */
export const outcomes = ({ checks = [] }) =>
  Object.fromEntries(checks.map(({ name, failures, passed }) => [name, [failures, passed]]));
export const errorCodes = (result) => errorsOf(result).map(({ code }) => code);
export const warningCodes = ({ diagnostics }) =>
  diagnostics.filter(({ severity }) => severity === "warning").map(({ code }) => code);
export const blockedSteps = ({ steps }) =>
  steps.filter(({ blocked }) => blocked).map((step) => step.job ?? `${step.action} ${step.table}`);

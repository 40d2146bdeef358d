// scripts/compile-schema.mjs generates validator.js from schemas/plan.schema.json.
import type { ValidateFunction } from "ajv";
import type { SavedPlan } from "./format.js";

export const validatePlan: ValidateFunction<SavedPlan>;

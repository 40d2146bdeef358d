// scripts/compile-schema.mjs generates validators.js from schemas/manifest.schema.json.
import type { ErrorObject } from "ajv";

export interface Validator {
  (document: unknown): boolean;
  readonly errors?: readonly ErrorObject[] | null;
}

export const validateProject: Validator;
export const validateTable: Validator;
export const validateView: Validator;
export const validateJob: Validator;

export { DeltaformError } from "./core/errors.js";

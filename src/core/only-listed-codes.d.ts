// Narrows `ErrorCode` to the listed codes. Only this project's tsconfig.json brings this file in: nothing imports it,
// and it is not among the published types.
import "./error-codes.js";

declare module "./error-codes.js" {
  interface CodeChecks {
    readonly onlyListed: true;
  }
}

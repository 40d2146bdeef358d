/** Kept equal to package.json's version by a test; reading that file would cost every start-up. */
export const VERSION: string = "0.1.0";

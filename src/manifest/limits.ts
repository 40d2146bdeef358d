// Limits on the size of manifests. Each is far above real use, and is listed in docs/reference/manifests.md.

export const MAX_MANIFEST_BYTES: number = 8 * 1024 * 1024;
export const MAX_YAML_DEPTH: number = 128;
/** How many values one file's aliases may expand to. Long text counts once per hundred characters. */
export const MAX_ALIASED_VALUES: number = 100_000;
/** The characters that variables may put into one value. */
export const MAX_SUBSTITUTED_LENGTH: number = 65_536;
/** For variables that use variables, and templates that extend templates. */
export const MAX_REFERENCE_DEPTH: number = 32;
export const MAX_SEARCHED_FOLDERS: number = 50_000;
export const MAX_NAME_LENGTH: number = 255;

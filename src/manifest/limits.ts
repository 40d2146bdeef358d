// Limits on the size of manifests. Each is far above real use, and is listed in docs/reference/manifests.md.

export const MAX_MANIFEST_BYTES: number = 8 * 1024 * 1024;
export const MAX_YAML_DEPTH: number = 128;
/** How many values one file's aliases may expand to. Long text counts once per hundred characters. */
export const MAX_ALIASED_VALUES: number = 100_000;
/** The characters that variables may put into one value. */
export const MAX_SUBSTITUTED_LENGTH: number = 65_536;
/** How many values a project's `forEach` lists may expand to, counted like those of aliases. */
export const MAX_REPEATED_VALUES: number = 1_000_000;
export const MAX_SQL_FILE_BYTES: number = 1024 * 1024;
/** The tables and views that one query reads, with a view's own counted each time that it is reached. */
export const MAX_QUERY_INPUTS: number = 1_000;
/** For variables that use variables, templates that extend templates, and views that read views. */
export const MAX_REFERENCE_DEPTH: number = 32;
export const MAX_SEARCHED_FOLDERS: number = 50_000;
export const MAX_NAME_LENGTH: number = 255;

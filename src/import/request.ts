// What an import is asked for, and what it gives.

import type { Diagnostic } from "../core/diagnostics.js";
import type { FileFormat } from "../engine/source.js";
import type { Store } from "../storage/store.js";

export interface ImportOptions {
  readonly store: Store;
  /** The local folder where relative paths start, and where the manifests will be saved. */
  readonly folder: string;
  /** The table's name. The tables of a folder get it before their own. */
  readonly name?: string;
  /** For data files whose names do not say. */
  readonly format?: FileFormat;
  /** Bytes. */
  readonly memoryLimit?: number;
  readonly signal?: AbortSignal;
}

export interface Imported {
  /** YAML documents. */
  readonly text: string;
  /** An error here is about one table of a folder, which `text` lacks. */
  readonly diagnostics: readonly Diagnostic[];
}

export interface ImportRequest extends ImportOptions {
  readonly location: string;
  readonly diagnostics: Diagnostic[];
  spell(location: string): string;
}

import type { ViewManifest } from "../../manifest/model.js";
import type { Edit } from "./report.js";
import { changedSettings, viewSettings } from "./settings.js";

/** A view stores nothing, so what follows from its edit is told with the jobs that read it. */
export function viewEdit(name: string, old: ViewManifest | undefined, next: ViewManifest | undefined): Edit {
  return {
    table: name,
    view: true,
    action: old ? (next ? "change" : "remove") : "add",
    changes: [],
    settings: next ? changedSettings(old ? viewSettings(old) : new Map(), viewSettings(next)) : [],
    notes: [],
    hazards: [],
  };
}

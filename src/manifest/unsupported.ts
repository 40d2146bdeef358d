// Keys that are modelled and validated, but whose feature is not built. Ignoring one would be a lie.
import type { Value } from "./yaml/value.js";

/** `settings` are those of the Project or its chosen environment; a `source` may be a query's input. */
type Holder = "settings" | "table" | "job" | "source";

interface Unsupported {
  readonly holder: Holder;
  readonly key: string;
  /** Without it, every value but `false` is refused. */
  readonly value?: string;
}

const UNSUPPORTED: readonly Unsupported[] = [
  { holder: "settings", key: "engine", value: "spark" },
  { holder: "settings", key: "catalog", value: "unity" },
  { holder: "settings", key: "catalog", value: "spark" },
  { holder: "job", key: "engine", value: "spark" },
  { holder: "source", key: "dialect", value: "spark" },
];

export function refuseUnsupported(holder: Holder, map: Value): void {
  for (const { key, value } of UNSUPPORTED.filter((entry) => entry.holder === holder)) {
    const written = map.get(...key.split("."));
    const isAskedFor = value ? written.text() === value : written.isUsable && written.flag() !== false;
    if (!isAskedFor) continue;
    const name = value ? `${key}: ${value}` : key;
    written.keyError("not-supported", `This version of deltaform does not support ${name}.`, "Remove it.");
  }
}

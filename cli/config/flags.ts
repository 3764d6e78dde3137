import type { Override } from "./variables.ts";

export const CONFIG_FLAGS = {
  "host": { type: "string" },
  "port": { type: "string" },
  "script-dir": { type: "string" },
  "data-dir": { type: "string" },
} as const;

export function overridesFromFlags(
  values: Partial<Record<keyof typeof CONFIG_FLAGS, string>>,
): Override[] {
  return Object.entries(values).map(([flag, value]) => ({
    path: flag === "host" || flag === "port" ? ["bind", flag] : [flag],
    value,
    source: `--${flag}`,
  }));
}

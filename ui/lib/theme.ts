import { recall, remember } from "./memory.ts";
import { Store } from "./store.ts";

const KEY = "theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");

export const dark = new Store(systemDark.matches);

function apply(chosen: string | null): void {
  dark.set(chosen ? chosen === "dark" : systemDark.matches);
  document.documentElement.dataset.theme = dark.value ? "dark" : "light";
}

/** Choosing the system's own theme goes back to following the system. */
export function toggleTheme(): void {
  const chosen = dark.value ? "light" : "dark";
  apply(chosen);
  remember(KEY, dark.value === systemDark.matches ? null : chosen);
}

apply(recall(KEY));
systemDark.addEventListener("change", () => apply(recall(KEY)));

import { Store } from "./store.ts";

const KEY = "webact-theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");

export const dark = new Store(systemDark.matches);

function apply(chosen: string | null): void {
  dark.set(chosen ? chosen === "dark" : systemDark.matches);
  document.documentElement.dataset.theme = dark.value ? "dark" : "light";
}

/** Storage throws where the browser blocks it; the system's theme then stands. */
function stored(): string | null {
  try {
    return localStorage.getItem(KEY);
  } catch {
    return null;
  }
}

/** Choosing the system's own theme goes back to following the system. */
export function toggleTheme(): void {
  const chosen = dark.value ? "light" : "dark";
  apply(chosen);
  if (dark.value === systemDark.matches) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, chosen);
}

apply(stored());
systemDark.addEventListener("change", () => apply(stored()));

import { EDITOR_URL } from "../lib/page.ts";
import { useLoaded } from "../lib/use-loaded.ts";

type Library = typeof import("./codemirror.ts");

/** CodeMirror and the diff library, which are several times the size of the rest of the dashboard. */
export function useEditorLibrary(): { library?: Library; error?: string } {
  const { data, error } = useLoaded<Library>(() => import(EDITOR_URL));
  const advice = "The editor could not be loaded. Reload the page to try again.";
  return { library: data, error: error && advice };
}

import { useEffect, useState } from "preact/hooks";
import { EDITOR_URL } from "../lib/page.ts";

type Library = typeof import("./codemirror.ts");

/** CodeMirror and the diff library, which are several times the size of the rest of the dashboard. */
export function useEditorLibrary(): { library?: Library; error?: string } {
  const [state, setState] = useState<{ library?: Library; error?: string }>({});
  useEffect(() => {
    import(EDITOR_URL).then(
      (library: Library) => setState({ library }),
      () => setState({ error: "The editor could not be loaded. Reload the page to try again." }),
    );
  }, []);
  return state;
}

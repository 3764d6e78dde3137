import { useEffect, useRef, useState } from "preact/hooks";
import { Editor } from "../editor/editor.ts";
import { keptDraft } from "../editor/kept-draft.ts";
import { loadSource, type Source } from "../editor/source.ts";
import { DEFAULT_TEMPLATE } from "../editor/templates.ts";
import { messageOf } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { type Route, useTitle } from "../lib/router.ts";
import { session } from "../lib/session.ts";
import { Pending } from "../parts/notice.ts";
import { NotFound } from "./not-found.ts";

export function EditPage({ argument: name }: Route): View {
  useTitle(`Edit ${name}`);
  return html`<${Opened} key=${useWriter()} name=${name} />`;
}

function Opened({ name }: { name: string }): View {
  const [{ source, error }, setLoaded] = useState<{ source?: Source; error?: string }>({});
  // What was refused is asked for again after signing in.
  useEffect(() => {
    if (source) return;
    loadSource(name).then((source) => setLoaded({ source }), (error: unknown) =>
      // The draft of a file that has gone meanwhile can still be saved.
      setLoaded(
        keptDraft(name) ? { source: { text: "", encoding: "utf-8" } } : { error: messageOf(error) },
      ));
  }, [session.value]);
  if (error) return html`<${NotFound} what=${error} />`;
  return source ? html`<${Editor} existing=${name} source=${source} />` : html`<${Pending} />`;
}

export function CreatePage(): View {
  useTitle("New script");
  const writer = useWriter();
  // It stays so, so that a session that runs out does not take the text with it.
  const mayCreate = useRef(false);
  mayCreate.current ||= !session.value?.readOnly;
  if (mayCreate.current) {
    return html`<${Editor} key=${writer} source=${{
      text: DEFAULT_TEMPLATE,
      encoding: "utf-8",
    }} />`;
  }
  const cause = session.value?.role === "admin"
    ? "The script directory is read-only."
    : "Only an admin can make scripts.";
  return html`<${NotFound} what=${cause} />`;
}

/** Changes when one user follows another, who is not to see the first one's text. */
function useWriter(): number {
  const last = useRef({ user: session.value?.user, count: 0 }).current;
  const user = session.value?.user ?? last.user;
  if (last.user && user !== last.user) last.count++;
  last.user = user;
  return last.count;
}

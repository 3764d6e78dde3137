import { useEffect, useState } from "preact/hooks";
import { Editor } from "../editor/editor.ts";
import { loadSource, type Source } from "../editor/source.ts";
import { TEMPLATES } from "../editor/templates.ts";
import { messageOf } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { type Route, useTitle } from "../lib/router.ts";
import { session } from "../lib/session.ts";
import { Pending } from "../parts/notice.ts";
import { NotFound } from "./not-found.ts";

export function EditPage({ argument: name }: Route): View {
  useTitle(`Edit ${name}`);
  const [{ source, error }, setState] = useState<{ source?: Source; error?: string }>({});
  useEffect(() => {
    loadSource(name).then(
      (source) => setState({ source }),
      (error: unknown) => setState({ error: messageOf(error) }),
    );
  }, []);
  if (error) return html`<${NotFound} what=${error} />`;
  return source ? html`<${Editor} existing=${name} source=${source} />` : html`<${Pending} />`;
}

export function CreatePage(): View {
  useTitle("New script");
  // Decided once, so that a session that runs out does not take the text with it.
  const [who] = useState(session.value);
  if (!who?.readOnly) {
    return html`<${Editor} source=${{ text: TEMPLATES[0].text, encoding: "utf-8" }} />`;
  }
  return html`<${NotFound} what=${
    who.role === "admin" ? "The script directory is read-only." : "Only an admin can make scripts."
  } />`;
}

import { useState } from "preact/hooks";
import { Editor } from "../editor/editor.ts";
import { loadSource } from "../editor/source.ts";
import { DEFAULT_TEMPLATE } from "../editor/templates.ts";
import { html, type View } from "../lib/html.ts";
import { type Route, useTitle } from "../lib/router.ts";
import { session } from "../lib/session.ts";
import { useLoaded } from "../lib/use-loaded.ts";
import { Pending } from "../parts/notice.ts";
import { NotFound } from "./not-found.ts";

export function EditPage({ argument: name }: Route): View {
  useTitle(`Edit ${name}`);
  const { data: source, error } = useLoaded(() => loadSource(name));
  if (error) return html`<${NotFound} what=${error} />`;
  return source ? html`<${Editor} existing=${name} source=${source} />` : html`<${Pending} />`;
}

export function CreatePage(): View {
  useTitle("New script");
  // Decided once, so that a session that runs out does not take the text with it.
  const [who] = useState(session.value);
  if (!who?.readOnly) {
    return html`<${Editor} source=${{ text: DEFAULT_TEMPLATE, encoding: "utf-8" }} />`;
  }
  const cause = who.role === "admin"
    ? "The script directory is read-only."
    : "Only an admin can make scripts.";
  return html`<${NotFound} what=${cause} />`;
}

import { micromark } from "micromark";
import { useMemo } from "preact/hooks";
import { html, type View } from "../lib/html.ts";

/** micromark escapes HTML and drops unsafe link schemes. Images are off: loading one is a request. */
export function Markdown({ text }: { text: string }): View {
  const rendered = useMemo(
    () =>
      micromark(text, { extensions: [{ disable: { null: ["labelStartImage"] } }] })
        // The page has its own h1 and h2.
        .replace(/<(\/?)h[1-6]>/g, "<$1h3>")
        .replaceAll("<pre>", '<pre tabindex="0">')
        .replaceAll("<a href=", '<a rel="noreferrer" href='),
    [text],
  );
  return html`<div class="prose" dangerouslySetInnerHTML=${{ __html: rendered }}></div>`;
}

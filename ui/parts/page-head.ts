import { html, type View } from "../lib/html.ts";

interface Props {
  title: string;
  note: View;
  tone?: "muted" | "warn";
  /** Controls, which go beside the title. */
  children?: View;
}

export function PageHead({ title, note, tone = "muted", children }: Props): View {
  return html`
    <div class="page-head">
      <div class="grow">
        <h1>${title}</h1>
        <p class=${tone}>${note}</p>
      </div>
      ${children}
    </div>
  `;
}

import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";

export function NotFound({ what = "There is no page at this address." }: { what?: View }): View {
  return html`
    <div class="card empty">
      <h1>Nothing here</h1>
      <p>${what}</p>
      <a class="button" href=${links.list}>Back to the scripts</a>
    </div>
  `;
}

import type { Run } from "../../server/schemas.ts";
import { apiUrl } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { titleOf } from "../lib/scripts.ts";
import { extensionOf } from "./kind.ts";
import { useKind } from "./output.ts";
import { hasPreview, Preview } from "./preview.ts";
import { Printed } from "./printed.ts";
import { useWindow } from "./use-window.ts";
import { Icon } from "../parts/icon.ts";
import { Notice } from "../parts/notice.ts";
import { isActive } from "../parts/state.ts";

/** What a run printed as one text, or as the table, page, picture or file that it is. */
export function PlainOutput({ run }: { run: Run }): View {
  const kind = useKind(run);
  if (kind === undefined || run.stdoutBytes + run.stderrBytes === 0) return null;
  const extension = extensionOf(run, kind);
  const isDocument = run.state === "succeeded" && run.stdoutBytes > 0 &&
    (kind !== "text" || extension !== "txt");
  const path = `runs/${run.id}/stdout`;
  const previews = isDocument && hasPreview(extension, run.stdoutBytes);
  const cut = "There was more output than could be kept, so this is not all of it.";
  return html`
    ${run.truncated && !run.lateOutput && html`<${Notice} tone="warn" children=${cut} />`}
    ${isDocument && html`
      <section class="card">
        <header>
          <h2 class="grow">Output</h2>
          <${Download} run=${run} path=${path} extension=${extension} />
        </header>
        ${previews && html`<${Preview} path="${path}?typed=true" extension=${extension} />`}
      </section>
    `}
    <${Text} run=${run} stream=${previews || kind !== "text" ? "stderr" : ""} />
  `;
}

/** Without `stream`, both in their order. */
function Text({ run, stream }: { run: Run; stream: string }): View {
  const { view, error } = useWindow(run.id, `stream=${stream}`, isActive(run.state));
  const text = view?.pieces.map(({ text }) => text).join("") ?? "";
  if (error && !view) return html`<${Notice} tone="warn">The output cannot be shown.<//>`;
  if (!view || text.trim() === "") return null;
  const path = `runs/${run.id}/${stream || "log?plain=true"}`;
  return html`
    <section class="card">
      ${view.start > 0 && html`
        <header>
          <p class="grow muted">This is only the end.</p>
          <${Download} run=${run} path=${path} extension="txt" />
        </header>
      `}
      <${Printed} label="Output" text=${text} />
    </section>
  `;
}

function Download({ run, path, extension }: { run: Run; path: string; extension: string }): View {
  return html`
    <a class="button" href=${apiUrl(path)} download="${titleOf(run.script)}.${extension}">
      <${Icon} name="download" />Download
    </a>
  `;
}

import { useEffect, useState } from "preact/hooks";
import type { Run } from "../../server/schemas.ts";
import { apiUrl, request } from "../lib/api.ts";
import { size } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { setQuery } from "../lib/router.ts";
import { Icon } from "../parts/icon.ts";
import { Pending } from "../parts/notice.ts";
import { isActive } from "../parts/state.ts";
import { extensionOf, kindOf } from "./kind.ts";
import { LogView, NO_PLACE } from "./log-view.ts";
import { hasPreview, Preview } from "./preview.ts";

/** A run's log, either stream alone, or its stdout as what the script says it is. */
export function Output({ run, query }: { run: Run; query: URLSearchParams }): View {
  const live = isActive(run.state);
  const kind = useKind(run);
  if (kind === undefined) return html`<${Pending} />`;
  const extension = extensionOf(run, kind);
  const previews = !live && run.stdoutBytes > 0 && hasPreview(extension, run.stdoutBytes);
  const opensPreview = previews && (run.state === "succeeded" || run.stderrBytes === 0);
  const binaryView = run.stderrBytes > 0 ? "stderr" : "stdout";
  const plainView = kind === "text" ? "log" : binaryView;
  const usual = opensPreview ? "preview" : plainView;
  const views = [
    ...previews ? ["preview"] : [],
    ...kind === "text" ? ["log"] : [],
    "stdout",
    "stderr",
  ];
  const view = views.find((view) => view === query.get("view")) ?? usual;

  const tabs = views.map((name) => {
    const choose = (): void => setQuery({ ...NO_PLACE, view: name === usual ? "" : name });
    const isShown = view === name;
    const label = { preview: "Preview", log: "Log" }[name] ?? name;
    return html`<button aria-pressed=${isShown} key=${name} onClick=${choose}>${label}</button>`;
  });
  const stream = view === "stderr" ? "stderr" : "stdout";
  const path = `runs/${run.id}/${stream}`;
  const fileName = `${run.script}-${run.id}-${stream}.${stream === "stderr" ? "txt" : extension}`;
  const bytes = view === "log" ? run.stdoutBytes + run.stderrBytes : run[`${stream}Bytes`];
  const download = html`
    <a class="button bare" href=${apiUrl(path)} download=${fileName} title=${fileName}>
      <${Icon} name="download" /><span class="wide-only">Download</span>
    </a>
  `;
  function body(): View {
    if (view === "preview") {
      return html`<${Preview} path="${path}?typed=true" extension=${extension} />`;
    }
    if (view === "stdout" && kind !== "text") {
      return html`<p class="card-note">This is binary data. Download it to open it.</p>`;
    }
    return html`<${LogView} key=${view} stream=${view === "log" ? "" : view} ...${{
      run,
      query,
    }} />`;
  }
  return html`
    <section class="card output" aria-label="Output">
      <header>
        <div class="segments" role="group" aria-label="What to show" data-repeatable>${tabs}</div>
        <span class="grow muted small"><span class="wide-only">${!live && size(bytes)}</span></span>
        ${(live || run[`${stream}Bytes`] > 0) && download}
      </header>
      ${body()}
    </section>
  `;
}

/** `kindOf` the run's stdout; undefined until that is known. Text is assumed while there is none. */
function useKind({ id, stdoutBytes, finishedAt }: Run): string | undefined {
  const [kind, setKind] = useState(stdoutBytes === 0 ? "text" : undefined);
  useEffect(() => {
    if (stdoutBytes === 0) return;
    request(`runs/${id}/stdout`, { headers: { Range: "bytes=0-1023" } })
      .then(async (response) => kindOf(new Uint8Array(await response.arrayBuffer())))
      .then(setKind, () => setKind("text"));
  }, [stdoutBytes > 0, finishedAt]);
  return kind;
}

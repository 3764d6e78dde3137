import { useEffect, useState } from "preact/hooks";
import type { Run } from "../../server/schemas.ts";
import { apiUrl, request } from "../lib/api.ts";
import { size } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { setQuery } from "../lib/router.ts";
import { Icon } from "../parts/icon.ts";
import { Pending } from "../parts/notice.ts";
import { isActive, isFailure } from "../parts/state.ts";
import { extensionOf, kindOf } from "./kind.ts";
import { LogView, NO_PLACE } from "./log-view.ts";
import { hasPreview, Preview } from "./preview.ts";

/** A run's log, either stream alone, or its stdout as what the script says it is. */
export function Output(
  { run, query, kind }: { run: Run; query: URLSearchParams; kind: string | undefined },
): View {
  const live = isActive(run.state);
  const isFull = query.has("full");
  useEffect(() => {
    if (!isFull) return;
    const leave = ({ key }: KeyboardEvent): void =>
      void (key === "Escape" && setQuery({ full: "" }));
    addEventListener("keydown", leave);
    return () => removeEventListener("keydown", leave);
  }, [isFull]);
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
  // A link to a line of the log leads to the stream that is text, where there is no log.
  const asked = query.get("view") === "log" ? plainView : query.get("view");
  const view = views.find((view) => view === asked) ?? usual;

  const tabs = views.map((name) => {
    const choose = (): void => setQuery({ ...NO_PLACE, view: name === usual ? "" : name });
    const isShown = view === name;
    const label = { preview: "Preview", log: "Log" }[name] ?? name;
    const hasMark = name === "stderr" && run.stderrBytes > 0;
    const mark = hasMark && html`<i class="dot ${isFailure(run.state) ? "bad" : ""}"></i>`;
    const title = hasMark ? `It wrote ${size(run.stderrBytes)} to stderr` : undefined;
    return html`
      <button aria-pressed=${isShown} key=${name} title=${title}
        onClick=${choose}>${label}${mark}</button>
    `;
  });
  const stream = view === "stderr" ? "stderr" : "stdout";
  const path = `runs/${run.id}/${stream}`;
  const streamName = `${run.script}-${run.id}-${stream}.${stream === "stderr" ? "txt" : extension}`;
  const [source, fileName, bytes] = view === "log"
    ? [
      `runs/${run.id}/log?plain=true`,
      `${run.script}-${run.id}-log.txt`,
      run.stdoutBytes + run.stderrBytes,
    ]
    : [path, streamName, run[`${stream}Bytes`]];
  const download = html`
    <a class="button bare" href=${apiUrl(source)} download=${fileName} title=${fileName}
      aria-label="Download">
      <${Icon} name="download" /><span class="wide-only">Download</span>
    </a>
  `;
  const toggleFull = (): void => setQuery({ full: isFull ? "" : "true" });
  const fullLabel = isFull ? "Leave full window" : "Full window";
  const full = html`
    <button class="bare" aria-label=${fullLabel} title=${fullLabel} onClick=${toggleFull}>
      <${Icon} name=${isFull ? "close" : "expand"} /><span class="wide-only">${fullLabel}</span>
    </button>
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
    <section class="card output ${isFull ? "full" : ""}" aria-label="Output">
      <header>
        <div class="segments" role="group" aria-label="What to show" data-repeatable>${tabs}</div>
        <span class="grow muted small"><span class="wide-only">${!live && size(bytes)}</span></span>
        ${(live || bytes > 0) && download}${full}
      </header>
      ${body()}
    </section>
  `;
}

/** `kindOf` the run's stdout; undefined until that is known. Text is assumed while there is none. */
export function useKind(run: Run | undefined): string | undefined {
  const [kind, setKind] = useState<string>();
  const isEmpty = run?.stdoutBytes === 0;
  useEffect(() => {
    if (!run) return;
    if (isEmpty) return setKind("text");
    request(`runs/${run.id}/stdout`, { headers: { Range: "bytes=0-1023" } })
      .then(async (response) => kindOf(new Uint8Array(await response.arrayBuffer())))
      .then(setKind, () => setKind("text"));
  }, [run?.id, isEmpty, run?.finishedAt]);
  return isEmpty ? "text" : kind;
}

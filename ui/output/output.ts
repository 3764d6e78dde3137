import { useEffect, useState } from "preact/hooks";
import type { Run } from "../../server/schemas.ts";
import { apiUrl, request } from "../lib/api.ts";
import { size } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { Icon } from "../parts/icon.ts";
import { Pending } from "../parts/notice.ts";
import { isActive } from "../parts/state.ts";
import { endOf } from "./excerpt.ts";
import type { StreamName } from "./follow.ts";
import { TextView } from "./text-view.ts";
import { useTail } from "./use-tail.ts";

const MAX_IMAGE_BYTES = 32 * 1024 * 1024;

export function Output({ run, stream }: { run: Run; stream: StreamName }): View {
  const { tail, kind } = useTail(run.id, stream);
  const live = isActive(run.state);
  const bytes = Math.max(run[`${stream}Bytes`], tail ? endOf(tail) : 0);
  const path = `runs/${run.id}/${stream}`;
  const extension = { text: "txt", binary: "bin" }[kind] ?? kind.replace("image/", "");
  const fileName = `${run.script}-${run.id}-${stream}.${extension}`;
  if (stream === "stderr" && bytes === 0) return null;

  function body(): View {
    if (bytes === 0) {
      return html`<p class="output-note">${live ? "No output yet." : "No output."}</p>`;
    }
    if (!tail) return html`<${Pending} />`;
    if (kind === "text") {
      return html`<${TextView} id=${run.id} stream=${stream} tail=${tail} live=${live} />`;
    }
    const note = html`<p class="output-note">This is binary data. Download it to open it.</p>`;
    if (kind === "binary" || live || bytes > MAX_IMAGE_BYTES) return note;
    return html`<${Picture} path=${path} type=${kind} fallback=${note} />`;
  }

  return html`
    <section class="card output" aria-label=${stream}>
      <header>
        <h2>${stream}</h2>
        <span class="grow muted small">${size(bytes)}</span>
        ${bytes > 0 && html`
          <a class="button bare" href=${apiUrl(path)} download=${fileName}>
            <${Icon} name="download" />Download
          </a>
        `}
      </header>
      ${body()}
    </section>
  `;
}

/** The API labels all output as text, so the image is given its type here. */
function Picture({ path, type, fallback }: { path: string; type: string; fallback: View }): View {
  const [url, setUrl] = useState<string>();
  const [broken, setBroken] = useState(false);
  useEffect(() => {
    const created = request(path).then((response) => response.blob())
      .then((blob) => URL.createObjectURL(new Blob([blob], { type })));
    created.then(setUrl, () => setBroken(true));
    return () => void created.then(URL.revokeObjectURL, () => {});
  }, [path]);
  if (broken) return fallback;
  return url
    ? html`<img class="picture" src=${url} alt="The image that the script wrote" onError=${() =>
      setBroken(true)} />`
    : html`<${Pending} />`;
}

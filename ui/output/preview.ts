import { useEffect, useState } from "preact/hooks";
import { apiUrl, messageOf, request } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { Pending } from "../parts/notice.ts";
import { formatJson, parseCsv } from "./formats.ts";

const MAX_TEXT_BYTES = 1024 * 1024;
const MAX_BYTES = 32 * 1024 * 1024;
const MAX_ROWS = 500;
const MAX_COLUMNS = 50;
const IMAGES = ["png", "jpg", "jpeg", "gif", "webp"];
const FRAMED = ["html", "htm", "svg"];
const TABLES = ["csv", "tsv"];

export function hasPreview(extension: string, size: number): boolean {
  if ([...IMAGES, ...FRAMED].includes(extension)) return size <= MAX_BYTES;
  return [...TABLES, "json"].includes(extension) && size <= MAX_TEXT_BYTES;
}

/** Shows what a script made as what it is. None of it can run code in the dashboard. */
export function Preview({ path, extension }: { path: string; extension: string }): View {
  return FRAMED.includes(extension)
    ? html`<iframe class="frame" sandbox="" title="The page that the script wrote" src=${
      apiUrl(path)
    }></iframe>`
    : html`<${Fetched} key=${path} ...${{ path, extension }} />`;
}

function Fetched({ path, extension }: { path: string; extension: string }): View {
  const [{ view, error }, setState] = useState<{ view?: View; error?: string }>({});
  useEffect(() => {
    let url = "";
    request(path).then(async (response) => {
      if (!IMAGES.includes(extension)) return textView(await response.text(), extension);
      url = URL.createObjectURL(new Blob([await response.blob()], { type: `image/${extension}` }));
      return html`<img class="picture" src=${url} alt="The image that the script wrote" />`;
    }).then(
      (view) => setState({ view }),
      (error: unknown) => setState({ error: messageOf(error) }),
    );
    return () => URL.revokeObjectURL(url);
  }, []);
  return view ?? html`<${Pending} error=${error} />`;
}

function textView(text: string, extension: string): View {
  if (!TABLES.includes(extension)) {
    return html`<pre class="formatted" role="region" aria-label="Formatted JSON" tabindex="0">${
      formatJson(text) ?? text
    }</pre>`;
  }
  const separator = extension === "tsv" ? "\t" : undefined;
  const [head = [], ...rows] = parseCsv(text, MAX_ROWS + 2, separator);
  const row = (cells: string[], Cell: string): View =>
    html`<tr>${cells.slice(0, MAX_COLUMNS).map((cell) => html`<${Cell}>${cell}<//>`)}</tr>`;
  const body = rows.slice(0, MAX_ROWS).map((cells) => row(cells, "td"));
  const isCut = rows.length > MAX_ROWS ||
    [head, ...rows].some(({ length }) => length > MAX_COLUMNS);
  return html`
    <div class="sheet" role="region" aria-label="Table" tabindex="0">
      <table>
        <thead>${row(head, "th")}</thead>
        <tbody>${body}</tbody>
      </table>
    </div>
    ${isCut && html`
      <p
        class="card-note">Only ${MAX_ROWS} rows and ${MAX_COLUMNS} columns are shown. Download it for all.</p>
    `}
  `;
}

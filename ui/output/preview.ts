import { useEffect } from "preact/hooks";
import { apiUrl, request } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { useLoaded } from "../lib/use-loaded.ts";
import { Pending } from "../parts/notice.ts";
import { formatJson, parseCsv } from "./formats.ts";

interface Props {
  path: string;
  extension: string;
}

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
export function Preview({ path, extension }: Props): View {
  if (IMAGES.includes(extension)) return html`<${Picture} key=${path} ...${{ path, extension }} />`;
  if (!FRAMED.includes(extension)) return html`<${Text} key=${path} ...${{ path, extension }} />`;
  const title = "The page that the script wrote";
  return html`<iframe class="frame" sandbox="" title=${title} src=${apiUrl(path)}></iframe>`;
}

function Picture({ path, extension }: Props): View {
  const { data: url, error } = useLoaded(async () => {
    const bytes = await (await request(path)).blob();
    return URL.createObjectURL(new Blob([bytes], { type: `image/${extension}` }));
  });
  useEffect(() => () => URL.revokeObjectURL(url ?? ""), [url]);
  if (!url) return html`<${Pending} error=${error} />`;
  return html`<img class="picture" src=${url} alt="The image that the script wrote" />`;
}

function Text({ path, extension }: Props): View {
  const { data: view, error } = useLoaded(async () => {
    const text = await (await request(path)).text();
    return TABLES.includes(extension) ? tableOf(text, extension) : formatted(text);
  });
  return view ?? html`<${Pending} error=${error} />`;
}

function formatted(json: string): View {
  const text = formatJson(json) ?? json;
  return html`<pre class="formatted" role="region" aria-label="Formatted JSON" tabindex="0">${text}</pre>`;
}

function tableOf(text: string, extension: string): View {
  const separator = extension === "tsv" ? "\t" : undefined;
  const [head = [], ...rows] = parseCsv(text, MAX_ROWS + 2, separator);
  const row = (cells: string[], Cell: string): View =>
    html`<tr>${cells.slice(0, MAX_COLUMNS).map((cell) => html`<${Cell}>${cell}<//>`)}</tr>`;
  const body = rows.slice(0, MAX_ROWS).map((cells) => row(cells, "td"));
  const isCut = rows.length > MAX_ROWS ||
    [head, ...rows].some(({ length }) => length > MAX_COLUMNS);
  const note = `Only ${MAX_ROWS} rows and ${MAX_COLUMNS} columns are shown. Download it for all.`;
  return html`
    <div class="sheet" role="region" aria-label="Table" tabindex="0">
      <table>
        <thead>${row(head, "th")}</thead>
        <tbody>${body}</tbody>
      </table>
    </div>
    ${isCut && html`<p class="card-note">${note}</p>`}
  `;
}

import { html, type View } from "../lib/html.ts";

const RING = "M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 0 0 0-12.5Z";

const PATHS = {
  succeeded: `${RING}M5.3 8.2l1.9 1.9l3.5-4`,
  failed: `${RING}M5.9 5.9l4.2 4.2M10.1 5.9l-4.2 4.2`,
  clock: `${RING}M8 4.8V8l2.2 1.4`,
  stopped: `${RING}M6.2 6.2h3.6v3.6H6.2Z`,
  skipped: `${RING}M5.2 8h5.6M8.8 6l2 2l-2 2`,
  queued: `${RING}M5.2 8h.1M7.95 8h.1M10.7 8h.1`,
  idle: RING,
  disabled: `${RING}M3.7 12.3l8.6-8.6`,
  running: "M8 1.75a6.25 6.25 0 1 1-6.25 6.25",
  warning: "M8 2.2l6.3 11.3H1.7ZM8 6.7v3M8 11.6v.1",
  play: "M5 3.2v9.6L12.6 8Z",
  pause: "M5.5 3.5v9M10.5 3.5v9",
  chevron: "M4.5 6.2L8 9.8l3.5-3.6",
  plus: "M8 3v10M3 8h10",
  close: "M4 4l8 8M12 4l-8 8",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9a4.5 4.5 0 0 0 0-9ZM10.4 10.4l3.1 3.1",
  edit: "M2.8 13.2l.6-2.9l7.6-7.6l2.3 2.3l-7.6 7.6ZM9.5 4.2l2.3 2.3",
  download: "M8 2.5v8M4.8 7.5L8 10.7l3.2-3.2M3 13.5h10",
  expand: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  follows: "M3.5 3v4.5a2 2 0 0 0 2 2H13M10 6.5l3 3l-3 3",
  copy: "M5.8 5.8h7.7v7.7H5.8ZM10.2 3.5v-1H2.5v7.7h1",
  sun: "M8 5.3a2.7 2.7 0 1 0 0 5.4a2.7 2.7 0 0 0 0-5.4ZM8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1" +
    "M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7",
  moon: "M13.4 9.6A5.8 5.8 0 0 1 6.4 2.6a5.8 5.8 0 1 0 7 7Z",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): View {
  return html`
    <svg class="icon icon-${name}" viewBox="0 0 16 16" aria-hidden="true">
      <path d=${PATHS[name]} />
    </svg>
  `;
}

export function IconButton(
  { icon, label, ...attributes }: { icon: IconName; label: string },
): View {
  const picture = html`<${Icon} name=${icon} />`;
  return html`<button type="button" class="bare" aria-label=${label} ...${attributes}>${picture}</button>`;
}

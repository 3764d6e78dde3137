import { attention, isRequest } from "./attention.ts";
import { APP_NAME } from "./page.ts";
import { pageTitle } from "./router.ts";
import { expired, sessionError } from "./session.ts";

/** In the page itself, since one is wanted just when the server is away. */
function iconOf(colour: string, path: string): string {
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">` +
    `<circle cx="16" cy="16" r="16" fill="${colour}"/>` +
    `<path d="${path}M16 24v.1" fill="none" stroke="#fff" stroke-width="4" stroke-linecap="round"/></svg>`;
  return `data:image/svg+xml,${encodeURIComponent(svg)}`;
}

const ALARM = iconOf("#d12f22", "M16 8v9");
const REQUEST = iconOf("#3d55d0", "M16 8v9");
const DOUBT = iconOf("#6b7280", "M11 11c1-6 10-5 10 0c0 4-5 3-5 7");

/** Has the tab's title and icon say how many things need attention, or that this is not known. */
export function showAttentionInTab(): void {
  const link = document.querySelector<HTMLLinkElement>("link[rel=icon]");
  const usual = link?.href ?? "";
  function show(): void {
    const { status, items } = attention.value;
    const isBlind = status === "stale" ||
      (status === "loading" && (expired.value || sessionError.value !== ""));
    const mark = `${items.length || ""}${isBlind ? "?" : ""}`;
    document.title = (mark && `(${mark}) `) +
      [pageTitle.value, APP_NAME].filter(Boolean).join(" · ");
    const call = items.every(isRequest) ? REQUEST : ALARM;
    const icon = items.length > 0 ? call : isBlind ? DOUBT : usual;
    if (link && link.href !== icon) link.href = icon;
  }
  for (const store of [attention, pageTitle, expired, sessionError]) store.listen(show);
  show();
}

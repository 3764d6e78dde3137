import { useEffect, useLayoutEffect } from "preact/hooks";
import { APP_NAME } from "./page.ts";
import { Store } from "./store.ts";

export interface Route {
  page: string;
  argument: string;
  query: URLSearchParams;
}

export const links = {
  list: "#/list",
  activity: "#/activity",
  create: "#/create",
  show: (name: string): string => `#/show/${encodeURIComponent(name)}`,
  edit: (name: string): string => `#/edit/${encodeURIComponent(name)}`,
  run: (id: string): string => `#/run/${id}`,
};

export const route = new Store(currentRoute());
let hasUnsavedWork = false;

function currentRoute(): Route {
  const [, page, argument = "", query] = /^#\/?([^/?]*)\/?([^?]*)(.*)/.exec(location.hash) ?? [];
  let decoded = argument;
  try {
    decoded = decodeURIComponent(argument);
  } catch {
    // The original's bookmarks hold names as they are, a lone % included.
  }
  return { page: page || "list", argument: decoded, query: new URLSearchParams(query) };
}

addEventListener("hashchange", ({ oldURL }) => {
  if (mayLeave()) route.set(currentRoute());
  else history.pushState(null, "", oldURL);
});
addEventListener("beforeunload", (event) => hasUnsavedWork && event.preventDefault());

export function mayLeave(): boolean {
  hasUnsavedWork &&= !confirm("Leave, and lose your unsaved changes?");
  return !hasUnsavedWork;
}

/** Goes without asking about unsaved work: the caller has dealt with it. */
export function navigate(link: string): void {
  hasUnsavedWork = false;
  location.hash = link;
}

export function useUnsavedWarning(unsaved: boolean): void {
  useLayoutEffect(() => {
    hasUnsavedWork = unsaved;
  });
  useLayoutEffect(() => () => void (hasUnsavedWork = false), []);
}

export function useTitle(title: string): void {
  useEffect(() => void (document.title = `${title} · ${APP_NAME}`), [title]);
}

import { useLayoutEffect } from "preact/hooks";
import { Store } from "./store.ts";

export interface Route {
  page: string;
  argument: string;
  query: URLSearchParams;
}

export const links = {
  list: "#/list",
  activity: "#/activity",
  audit: "#/activity/audit",
  schedule: "#/schedule",
  workers: "#/workers",
  channels: "#/channels",
  create: "#/create",
  deleted: "#/deleted",
  show: (name: string): string => `#/show/${encodeURIComponent(name)}`,
  edit: (name: string): string => `#/edit/${encodeURIComponent(name)}`,
  run: (id: string): string => `#/run/${id}`,
};

export const route = new Store(currentRoute());
/** Counts the moves to another entry of the history, which `setQuery` is not. */
export const arrivals = new Store(0);
export const pageTitle = new Store("");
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
  if (!mayLeave()) return history.pushState(null, "", oldURL);
  route.set(currentRoute());
  arrivals.set(arrivals.value + 1);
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

/** Keeps a page's state in its address, so that Back and reload find it. An empty value is left out. */
export function setQuery(values: Record<string, string>): void {
  const query = new URLSearchParams(route.value.query);
  for (const [name, value] of Object.entries(values)) {
    if (value === "") query.delete(name);
    else query.set(name, value);
  }
  const search = String(query);
  history.replaceState(
    history.state,
    "",
    `${location.hash.replace(/\?.*/, "") || links.list}${search && `?${search}`}`,
  );
  route.set({ ...route.value, query });
}

export function useUnsavedWarning(unsaved: boolean): void {
  useLayoutEffect(() => {
    hasUnsavedWork = unsaved;
  });
  useLayoutEffect(() => () => void (hasUnsavedWork = false), []);
}

export function useTitle(title: string): void {
  useLayoutEffect(() => pageTitle.set(title), [title]);
}

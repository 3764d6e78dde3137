import { html, type View } from "../lib/html.ts";
import type { Route } from "../lib/router.ts";
import { useLoaded } from "../lib/use-loaded.ts";
import { Pending } from "./notice.ts";

export type Page = (route: Route) => View;

const FAILED = "This page could not be loaded. The server is away, or has been upgraded.";

/** A page whose code is fetched when it is first opened. */
export function lazyPage<Name extends string>(
  load: () => Promise<Record<NoInfer<Name>, Page>>,
  name: Name,
): Page {
  let loaded: Page | undefined;
  return function LazyPage(route: Route): View {
    const { error } = useLoaded(async () => loaded ??= (await load())[name]);
    if (loaded) return html`<${loaded} ...${route} />`;
    // A browser never asks again for a module that has failed.
    return html`<${Pending} error=${error && FAILED} retry=${() => location.reload()} />`;
  };
}

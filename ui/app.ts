import { render } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { followAttention } from "./lib/attention.ts";
import { guardClicks } from "./lib/click-guard.ts";
import { html, type View } from "./lib/html.ts";
import { connectionLost, followChanges } from "./lib/live.ts";
import { arrivals, type Route, route } from "./lib/router.ts";
import { restoreScroll } from "./lib/scroll.ts";
import { expired, loadSession, session, sessionError } from "./lib/session.ts";
import { useStore } from "./lib/store.ts";
import { showAttentionInTab } from "./lib/tab.ts";
import { NotFound } from "./pages/not-found.ts";
import { OverviewPage } from "./pages/overview.ts";
import { SignIn } from "./pages/sign-in.ts";
import { Icon } from "./parts/icon.ts";
import { lazyPage, type Page } from "./parts/lazy-page.ts";
import { Pending } from "./parts/notice.ts";
import { Toast } from "./parts/toast.ts";
import { TopBar } from "./parts/top-bar.ts";
import { Confirmation } from "./run-form/confirmation.ts";

// Each `import()` is a file of its own, and splits what they share with the first load further.
const later = (): Promise<typeof import("./pages/later.ts")> => import("./pages/later.ts");
const guests = (): Promise<typeof import("./guest/pages.ts")> => import("./guest/pages.ts");
const editing = (): Promise<typeof import("./pages/edit.ts")> => import("./pages/edit.ts");

const PAGES = new Map<string, Page>([
  ["list", OverviewPage],
  ["show", lazyPage(later, "ScriptPage")],
  ["run", lazyPage(later, "RunPage")],
  ["activity", lazyPage(later, "ActivityPage")],
  ["schedule", lazyPage(later, "SchedulePage")],
  ["workers", lazyPage(later, "WorkersPage")],
  ["channels", lazyPage(later, "ChannelsPage")],
  ["deleted", lazyPage(later, "DeletedPage")],
  ["create", lazyPage(editing, "CreatePage")],
  ["edit", lazyPage(editing, "EditPage")],
]);

const GUESTS_PAGES = new Map<string, Page>([
  ["list", lazyPage(guests, "GuestHome")],
  ["show", lazyPage(guests, "GuestScriptPage")],
  ["run", lazyPage(guests, "GuestRunPage")],
]);

function App(): View {
  const who = useStore(session);
  const error = useStore(sessionError);
  const lost = useStore(connectionLost);
  const current = useStore(route);
  const [wantsSignIn, setWantsSignIn] = useState(false);
  const main = useRef<HTMLElement>(null);
  useEffect(() => expired.listen((isExpired) => isExpired && setWantsSignIn(true)), []);
  const signingIn = who?.role === "none" || wantsSignIn;
  // Once shown, a page stays mounted behind the sign-in form, so an expired session loses no edit.
  const shown = useRef<Route | undefined>(undefined);
  const guest = useRef<string | null>(null);
  if (who && !signingIn) {
    shown.current = current;
    guest.current = who.role === "guest" ? who.user : null;
  }
  // A guest keeps nothing of the page that another has left.
  const pageKey = `${guest.current}/${shown.current?.page}/${shown.current?.argument}`;
  const name = shown.current?.page ?? "";
  const page = guest.current ? GUESTS_PAGES.get(name) ?? GUESTS_PAGES.get("list") : PAGES.get(name);

  const left = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    if (!signingIn) return;
    left.current = document.activeElement as HTMLElement;
    // The form takes the focus with it. It goes back to the work that was interrupted, if any.
    return () =>
      queueMicrotask(() => {
        const target = main.current?.contains(left.current) ? left.current : main.current;
        target?.focus({ preventScroll: true });
      });
  }, [signingIn]);

  useEffect(() =>
    arrivals.listen(() => {
      setWantsSignIn(false);
      restoreScroll();
      main.current?.focus({ preventScroll: true });
    }), []);

  return html`
    <${TopBar} onSignIn=${() => setWantsSignIn(true)} />
    <div role="status" class="connection">
      ${lost && html`<p><${Icon} name="warning" />Connection lost. Reconnecting…</p>`}
    </div>
    <main ref=${main} class="container ${guest.current ? "guest" : ""}" tabindex="-1">
      ${!who && html`<${Pending} error=${error} retry=${loadSession} />`}
      ${signingIn && html`<${SignIn} onDone=${() => setWantsSignIn(false)} />`}
      <div hidden=${signingIn}>
        ${shown.current &&
          html`<${page ?? NotFound} key=${pageKey} ...${shown.current} />`}
      </div>
    </main>
    <${Confirmation} />
    <${Toast} />
  `;
}

guardClicks();
restoreScroll();
followAttention();
showAttentionInTab();
void followChanges();
void loadSession();
render(html`<${App} />`, document.getElementById("root") ?? document.body);

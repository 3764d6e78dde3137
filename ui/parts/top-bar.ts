import { html, type View } from "../lib/html.ts";
import { APP_NAME, BASE_PATH } from "../lib/page.ts";
import { links, mayLeave, route } from "../lib/router.ts";
import { isGuest, session, signOut } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { dark, toggleTheme } from "../lib/theme.ts";
import { Icon, IconButton } from "./icon.ts";
import { announceError } from "./toast.ts";

const PAGES = [["list", "Scripts"], ["schedule", "Schedule"], ["activity", "Activity"]] as const;

/** Without `onSignIn` it is that of the API reference, which lies outside the dashboard's page. */
export function TopBar({ onSignIn }: { onSignIn?(): void }): View {
  const who = useStore(session);
  const { page } = useStore(route);
  const [current, home] = onSignIn ? [page, ""] : ["api", `${BASE_PATH}/app`];
  const [theme, icon] = useStore(dark) ? ["light", "sun"] : ["dark", "moon"];
  const admitted = who && who.role !== "none";
  const leave = (): unknown => mayLeave() && signOut().catch(announceError);
  const tab = (name: string, href: string, label: string): View =>
    html`<a href=${href} aria-current=${current === name ? "page" : undefined}>${label}</a>`;
  const tabs = [
    ...PAGES.map(([name, label]) => tab(name, home + links[name], label)),
    who?.hasWorkers && tab("workers", home + links.workers, "Workers"),
    who?.role === "admin" && tab("channels", home + links.channels, "Channels"),
    tab("api", `${BASE_PATH}/app/doc`, "API"),
  ];
  // The mark of a provider's account is for admins.
  const name = isGuest() ? who?.user?.replace(/ \(oidc:\w+\)$/, "") : who?.user;
  const role = !isGuest() && html`<span class="muted wide-only">· ${who?.role}</span>`;
  return html`
    <header class="top-bar ${isGuest() ? "single" : ""}">
      <div class="container">
        <a class="brand" href=${home + links.list}>
          <span class="logo"><${Icon} name="play" /></span>
          <span>${APP_NAME}</span>
        </a>
        ${admitted && !isGuest() && html`<nav aria-label="Main">${tabs}</nav>`}
        <div class="account">
          ${who?.user &&
            html`<span>${name} ${role}</span>`}
          ${who?.signedIn &&
            html`<button class="bare" onClick=${leave}>Sign out</button>`}
          ${admitted && !who.user && (who.canSignIn || who.oidcLabel) && onSignIn &&
            html`<button class="bare" onClick=${onSignIn}>Sign in</button>`}
          <${IconButton} icon=${icon} label="Switch to the ${theme} theme" onClick=${toggleTheme} />
        </div>
      </div>
    </header>
  `;
}

import type { Grant, ScriptInfo } from "../../server/schemas.ts";
import { scriptPath } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { useLive } from "../lib/use-live.ts";
import { Pending } from "./notice.ts";

const EVERYONE: Partial<Record<Grant["kind"], string>> = {
  local: "Everyone on this machine",
  proxy: "Everyone whom the proxy names",
  oidc: "Everyone who can use single sign-on",
  anonymous: "Anyone, without signing in",
  webhook: "Whoever has its webhook secret",
};
const WAYS: Partial<Record<Grant["kind"], string>> = {
  token: "token",
  proxy: "by the proxy",
  oidc: "by single sign-on",
};
const RIGHTS: [string, (grant: Grant) => boolean][] = [
  ["See and run", ({ sees, runs, role }) => sees && runs && role !== "guest"],
  ["Run, and see their own runs", ({ role }) => role === "guest"],
  ["Only see", ({ runs }) => !runs],
  ["Only run", ({ sees }) => !sees],
];

/** For admins: who can see and run the script. */
export function Grants({ name }: { name: string }): View {
  const { data, error, reload } = useLive<ScriptInfo>(scriptPath(name));
  const groups = RIGHTS.map(([title, has]) => {
    const items = data?.access?.filter(has).map(describe) ?? [];
    return items.length > 0 &&
      html`
        <div>
          <h3 class="muted small">${title}</h3>
          <ul class="plain">${items}</ul>
        </div>
      `;
  });
  return html`
    <section class="card padded stack grants">
      <h2>Who can see and run it</h2>
      ${data ? groups : html`<${Pending} error=${error} retry=${reload} />`}
    </section>
  `;
}

function describe({ kind, name, role, alsoIn }: Grant): View {
  const notes = [
    role !== "none" && role,
    name !== null && WAYS[kind],
    alsoIn && `if also in ${alsoIn.join(" or ")}`,
  ].filter(Boolean).join(", ");
  return html`<li>${name ?? EVERYONE[kind]} <span class="muted small">${notes}</span></li>`;
}

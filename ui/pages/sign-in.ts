import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { APP_NAME, BASE_PATH } from "../lib/page.ts";
import { expired, session, signIn } from "../lib/session.ts";
import { Notice } from "../parts/notice.ts";

/** Shown in place of the page that was asked for, so there is no address to redirect to afterwards. */
export function SignIn({ onDone }: { onDone(): void }): View {
  const [error, setError] = useState("");
  const [busy, setBusy] = useState(false);
  const first = useRef<HTMLInputElement>(null);
  useEffect(() => first.current?.focus(), []);

  const { canSignIn, oidcLabel } = session.value ?? {};
  const elsewhere = `${BASE_PATH}/api/v1/session/oidc?return=${encodeURIComponent(location.hash)}`;

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (busy) return;
    const form = new FormData(event.currentTarget as HTMLFormElement);
    setBusy(true);
    await signIn(String(form.get("username")).trim(), String(form.get("password")))
      .then(onDone, (error: unknown) => setError(messageOf(error)));
    setBusy(false);
  }

  const name =
    html`<input ref=${first} name="username" autocomplete="username" autocapitalize="off" required />`;
  const password =
    html`<input name="password" type="password" autocomplete="current-password" required />`;
  const advice = html`Add one under <code>auth.users</code> in its config.`;
  return html`
    <form class="card padded stack sign-in" onSubmit=${submit}>
      <h1>Sign in to ${APP_NAME}</h1>
      ${expired.value &&
        html`<${Notice} tone="quiet">Your session has expired. Sign in to go on.<//>`}
      ${oidcLabel &&
        html`<a class="button ${canSignIn ? "" : "primary"}" href=${elsewhere}>${oidcLabel}</a>`}
      ${canSignIn && html`
        <label class="field">Name${name}</label>
        <label class="field">Password${password}</label>
        ${error && html`<${Notice}>${error}<//>`}
        <button class="primary" aria-disabled=${busy}>Sign in</button>
      `}
      ${!canSignIn && !oidcLabel &&
        html`<p class="muted">This server has no users to sign in as. ${advice}</p>`}
    </form>
  `;
}

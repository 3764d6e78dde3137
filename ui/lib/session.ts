import type { Run, Script, Session } from "../../server/schemas.ts";
import { messageOf, postJson, refusals, request, requestJson } from "./api.ts";
import { recall, remember } from "./memory.ts";
import { BASE_PATH } from "./page.ts";
import { Store } from "./store.ts";

export const session = new Store<Session | undefined>(undefined);
export const sessionError = new Store("");
/** This tab was signed in, and is no longer, though nobody signed out in it. */
export const expired = new Store(false);

const WAS_SIGNED_IN = "signed-in";

session.listen((who) => {
  expired.set(!who?.signedIn && recall(WAS_SIGNED_IN, "tab") === "true");
  if (who?.signedIn) remember(WAS_SIGNED_IN, "true", "tab");
});

export async function loadSession(): Promise<void> {
  try {
    const loaded = await requestJson<Session>("session");
    if (JSON.stringify(loaded) !== JSON.stringify(session.value)) session.set(loaded);
    sessionError.set("");
  } catch (error) {
    sessionError.set(messageOf(error));
  }
}

refusals.listen(loadSession);
// Where anonymous callers have a role, no request is refused when the session ends.
setInterval(() => session.value?.signedIn && !document.hidden && loadSession(), 10_000);

export async function signIn(name: string, password: string): Promise<void> {
  session.set(await postJson<Session>("session", { name, password }));
}

/** Reloads, so that nothing the user saw stays in the page. */
export async function signOut(): Promise<void> {
  await request("session", { method: "DELETE" });
  remember(WAS_SIGNED_IN, null, "tab");
  remember(`draft${BASE_PATH}`, null, "tab");
  location.reload();
}

export function mayOperate(who: Session | undefined): boolean {
  return who?.role === "operator" || who?.role === "admin";
}

export function mayRun(who: Session | undefined, script: Script): boolean {
  return mayOperate(who) || script.public || script.namesCaller === true;
}

export function mayCancel(who: Session | undefined, { user, trigger }: Run): boolean {
  return mayOperate(who) ||
    (who?.alsoGuest === true && user === who.user && !["choices", "preview"].includes(trigger));
}

/** One who has the guest's pages. A viewer who is a guest too has the viewer's. */
export function isGuest(): boolean {
  return session.value?.role === "guest";
}

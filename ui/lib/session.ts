import type { Session } from "../../server/schemas.ts";
import { messageOf, refusals, request, requestJson } from "./api.ts";
import { Store } from "./store.ts";

export const session = new Store<Session | undefined>(undefined);
export const sessionError = new Store("");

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

export async function signIn(name: string, password: string): Promise<void> {
  session.set(
    await requestJson<Session>("session", {
      method: "POST",
      body: JSON.stringify({ name, password }),
    }),
  );
}

/** Reloads, so that nothing the user saw stays in the page. */
export async function signOut(): Promise<void> {
  await request("session", { method: "DELETE" });
  location.reload();
}

export function mayOperate(who: Session | undefined): boolean {
  return who?.role === "operator" || who?.role === "admin";
}

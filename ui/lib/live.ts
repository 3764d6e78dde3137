import type { RunEvent, ScriptEvent } from "../../server/schemas.ts";
import { actions, request } from "./api.ts";
import { isGuest, session } from "./session.ts";
import { Store } from "./store.ts";

export type Change =
  | { type: "run"; data: RunEvent }
  | { type: "script"; data: ScriptEvent }
  /** Anything may have changed: this is the first look, or too much has happened since the last. */
  | { type: "ready" | "reset" };

export const changes = new Store<Change | undefined>(undefined);
export const connectionLost = new Store(false);

const REST_MILLISECONDS = { visible: 750, hidden: 3000, afterAction: 150 };
const PATIENCE_MILLISECONDS = 15_000;

/**
 * Asks for changes, again and again. An open stream would take one of the six connections that a
 * browser allows to a host over HTTP/1.1, and a few windows would leave none for Cancel.
 */
export async function followChanges(): Promise<void> {
  let wake = (): void => {};
  let actedAt = 0;
  document.addEventListener("visibilitychange", () => wake());
  actions.listen(() => {
    actedAt = Date.now();
    wake();
  });
  let lastId = "";
  session.listen(() => {
    lastId = "";
    wake();
  });

  for (;;) {
    const asker = session.value;
    if (asker && asker.role !== "none") {
      const id = await (isGuest() ? compareScripts : readChanges)(lastId).catch(() => undefined);
      connectionLost.set(id === undefined);
      lastId = asker === session.value ? id ?? "" : "";
    } else connectionLost.set(false);
    const usual = REST_MILLISECONDS[document.hidden || isGuest() ? "hidden" : "visible"];
    const rest = Date.now() - actedAt < 1000 ? REST_MILLISECONDS.afterAction : usual;
    await new Promise<void>((resolve) => setTimeout(wake = resolve, rest));
  }
}

/** A guest has no events, but their scripts count their own runs. Returns what to compare with next. */
async function compareScripts(before: string): Promise<string> {
  const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
  const text = await (await request("scripts", { signal })).text();
  if (text !== before) changes.set({ type: "reset" });
  return text;
}

/** Returns the id to go on from. */
async function readChanges(lastId: string): Promise<string | undefined> {
  const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
  const text = await (await request(`events?follow=false&lastEventId=${lastId}`, { signal }))
    .text();
  for (const [, type, data = ""] of text.matchAll(/^event: (\w+)\nid: .*\ndata: (.*)/gm)) {
    // With an id, `ready` only says that nothing was lost.
    if (type !== "ready" || !lastId) changes.set({ type, data: JSON.parse(data) } as Change);
  }
  return [...text.matchAll(/^id: (.*)/gm)].at(-1)?.[1];
}

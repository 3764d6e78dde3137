import type { ScriptInfo } from "../../server/schemas.ts";
import { messageOf, requestJson, scriptPath } from "./api.ts";
import { coalesce } from "./coalesce.ts";
import { changes } from "./live.ts";
import { isGuest } from "./session.ts";
import { Store } from "./store.ts";

/** By name. An unchanged script keeps its object, so that its row is not drawn again. */
export const scripts = new Store<ReadonlyMap<string, ScriptInfo> | undefined>(undefined);
export const scriptsError = new Store("");

const MAX_FETCHED_SINGLY = 4;
const stale = new Set<string>();
let allStale = false;

export async function loadScripts(names?: string[]): Promise<void> {
  const loaded = names
    ? await Promise.all(names.map((name) => requestJson<ScriptInfo>(scriptPath(name))))
    : await requestJson<ScriptInfo[]>("scripts");
  const next = new Map(names ? scripts.value : []);
  for (const info of loaded) {
    const known = scripts.value?.get(info.script.name);
    next.set(
      info.script.name,
      known && JSON.stringify(known) === JSON.stringify(info) ? known : info,
    );
  }
  scripts.set(next);
  scriptsError.set("");
}

const refresh = coalesce(async () => {
  const names = allStale || stale.size > MAX_FETCHED_SINGLY ? undefined : [...stale];
  stale.clear();
  allStale = false;
  await loadScripts(names).catch(() => loadScripts()).catch((error: unknown) => {
    allStale = true;
    scriptsError.set(messageOf(error));
  });
});

/** What a script is called on the page. */
export function titleOf(name: string): string {
  return scripts.value?.get(name)?.script.title || (isGuest() ? asWords(name) : name);
}

/** `send-invoices.sh` becomes "Send invoices". */
function asWords(fileName: string): string {
  const words = fileName.replace(/\.[a-z][a-z\d]{0,4}$/i, "").replace(/[-_]+/g, " ").trim();
  return words.replace(/^./u, (first) => first.toUpperCase()) || fileName;
}

export function labelOf(script: string, param: string): string {
  return scripts.value?.get(script)?.script.params.find(({ name }) => name === param)?.label ??
    param;
}

export function refreshAllScripts(): void {
  allStale = true;
  refresh();
}

// A pause ends by itself, and nothing announces that.
setInterval(() => {
  const isOver = ({ script }: ScriptInfo): boolean =>
    Date.parse(script.paused?.until ?? "") <= Date.now();
  if ([...scripts.value?.values() ?? []].some(isOver)) refreshAllScripts();
}, 5000);

changes.listen((change) => {
  if (change?.type === "run" && change.data.partOf) return;
  const name = change?.type === "run" ? change.data.script : undefined;
  if (name === undefined || !scripts.value?.has(name)) return refreshAllScripts();
  stale.add(name);
  refresh();
});

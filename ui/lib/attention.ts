import type { Attention, AttentionItem } from "../../server/routes/attention.ts";
import type { Workers } from "../../server/schemas.ts";
import { actions, request } from "./api.ts";
import { coalesce } from "./coalesce.ts";
import { changes, connectionLost } from "./live.ts";
import { scripts } from "./scripts.ts";
import { session } from "./session.ts";
import { sleep } from "./sleep.ts";
import { Store } from "./store.ts";

export interface Known {
  /** `stale`: the last look failed, so the items are those of an earlier one. */
  status: "loading" | "current" | "stale";
  items: AttentionItem[];
  /** Without requests, which are no fault of a script. */
  byScript: ReadonlyMap<string | null, AttentionItem[]>;
  /** The names and labels of the workers that are online. An absence is no item at first. */
  online?: ReadonlySet<string>;
}

const NOTHING: Known = { status: "loading", items: [], byScript: new Map() };
const NO_ITEMS: AttentionItem[] = [];
const EVERY_MILLISECONDS = { visible: 3000, hidden: 15_000 };
const PATIENCE_MILLISECONDS = 15_000;
/** A long list is asked for less often: 10,000 items every five seconds. */
const CHARACTERS_PER_MILLISECOND = 400;

export const attention = new Store(NOTHING);

let askedAt = 0;
let lastAnswer = "";

export function itemsOf(script: string): AttentionItem[] {
  return attention.value.byScript.get(script) ?? NO_ITEMS;
}

export function isRequest({ kind }: AttentionItem): boolean {
  return kind === "approval";
}

/** Only then may anything of the script be green. */
export function isKnownWell(script: string): boolean {
  return attention.value.status === "current" && itemsOf(script).length === 0;
}

export function followAttention(): void {
  const refresh = coalesce(load);
  session.listen(() => {
    attention.set(NOTHING);
    refresh();
  });
  connectionLost.listen((isLost) => isLost ? markStale() : refresh());
  changes.listen(refresh);
  actions.listen(refresh);
  document.addEventListener("visibilitychange", refresh);
  // Items also come with time alone.
  setInterval(() => {
    if (!document.hidden || performance.now() - askedAt > EVERY_MILLISECONDS.hidden) refresh();
  }, EVERY_MILLISECONDS.visible);
}

async function load(): Promise<void> {
  const asker = session.value;
  if (!asker || asker.role === "none") return;
  askedAt = performance.now();
  const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
  const textOf = async (path: string): Promise<string> => (await request(path, { signal })).text();
  try {
    const [list, fleet] = await Promise.all([
      textOf("attention"),
      asker.hasWorkers && waitsForWorker() ? textOf("workers") : undefined,
    ]);
    if (asker !== session.value) return;
    const online = fleet === undefined ? undefined : onlineIn(JSON.parse(fleet));
    const answer = list + online;
    if (answer !== lastAnswer || attention.value.status !== "current") {
      const { items }: Attention = JSON.parse(list);
      const byScript = Map.groupBy(
        items.filter((item) => !isRequest(item)),
        ({ script }) => script,
      );
      attention.set({ status: "current", items, byScript, online: online && new Set(online) });
    }
    lastAnswer = answer;
    await sleep(list.length / CHARACTERS_PER_MILLISECOND);
  } catch {
    markStale();
  }
}

/** Only then is it shown who is online, and the list of a large fleet is long. */
function waitsForWorker(): boolean {
  return [...scripts.value?.values() ?? []].some(({ script }) => script.runOn && script.queued > 0);
}

function onlineIn({ workers }: Workers): string[] {
  return workers.flatMap(({ online, name, labels }) => online ? [name, ...labels] : []);
}

function markStale(): void {
  if (attention.value.status !== "stale") attention.set({ ...attention.value, status: "stale" });
}

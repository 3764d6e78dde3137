import type { ScriptInfo } from "../../server/schemas.ts";
import { itemsOf } from "../lib/attention.ts";
import { isFailing } from "../parts/state.ts";

export type Order = "urgency" | "name";

export interface Group {
  category: string;
  /** Its scripts came after the page had loaded. */
  isNew: boolean;
  /** As each was when it took its place. */
  members: ScriptInfo[];
}

/**
 * Gives scripts their places. Those that have one keep it, whatever happens to them, and
 * newcomers go below all others, so that no row ever moves under the pointer.
 */
export function withPlaces(
  groups: readonly Group[],
  all: Iterable<ScriptInfo>,
  order: Order,
): readonly Group[] {
  const placed = new Set(groups.flatMap(({ members }) => members.map(({ script }) => script.name)));
  const newcomers = [...all].filter(({ script }) => !placed.has(script.name)).sort(
    order === "name" ? byName : byUrgency,
  );
  if (newcomers.length === 0) return groups;
  const added = byCategory(newcomers, order).map(([category, members]): Group => (
    { category, isNew: groups.length > 0, members }
  ));
  const last = groups.at(-1);
  const continued = added.find(({ category }) => category === last?.category);
  if (!last || !continued) return [...groups, ...added];
  const longer = { ...last, members: [...last.members, ...continued.members] };
  return [...groups.slice(0, -1), longer, ...added.filter((group) => group !== continued)];
}

function needsAttention(info: ScriptInfo): boolean {
  return isFailing(info) || info.script.missed || itemsOf(info.script.name).length > 0;
}

const collator = new Intl.Collator(undefined, { numeric: true });

function byName({ script: a }: ScriptInfo, { script: b }: ScriptInfo): number {
  return collator.compare(a.title || a.name, b.title || b.name);
}

function byUrgency(a: ScriptInfo, b: ScriptInfo): number {
  const lastRun = ({ output }: ScriptInfo): number => output ? Date.parse(output.date) : 0;
  return Number(needsAttention(b)) - Number(needsAttention(a)) || lastRun(b) - lastRun(a) ||
    b.script.lastModified - a.script.lastModified;
}

/** By name, after those that need attention if that is the order; scripts without a category come last. */
function byCategory(sorted: ScriptInfo[], order: Order): [string, ScriptInfo[]][] {
  const groups = new Map<string, ScriptInfo[]>();
  for (const info of sorted) {
    for (const category of info.script.category.length > 0 ? info.script.category : [""]) {
      groups.set(category, groups.get(category) ?? []).get(category)?.push(info);
    }
  }
  const isUrgent = (group: ScriptInfo[]): boolean =>
    order === "urgency" && group.some(needsAttention);
  return [...groups].sort(([nameA, a], [nameB, b]) =>
    Number(isUrgent(b)) - Number(isUrgent(a)) ||
    Number(!nameA) - Number(!nameB) ||
    nameA.localeCompare(nameB)
  );
}

import type { Place } from "../../needs/need.ts";
import type { Member } from "./member.ts";

/** The config's workers, by name and by label. */
export class Roster {
  readonly #byName = new Map<string, Member>();
  /** Each has the longest unserved first. */
  readonly #byLabel = new Map<string, Set<Member>>();
  #places = new Map<string, Place[]>();

  /** In the config's order. The same map for as long as the server runs. */
  get members(): ReadonlyMap<string, Member> {
    return this.#byName;
  }

  replace(members: readonly Member[]): void {
    this.#byName.clear();
    this.#byLabel.clear();
    for (const member of members) {
      this.#byName.set(member.entry.name, member);
      this.moveToEnd(member);
    }
    this.#places = new Map(
      this.#byLabel.entries().map(([label, all]) => [label, [...all].map(({ place }) => place)]),
    );
  }

  /** In the config's order. */
  placesFor(label: string): readonly Place[] {
    return this.#places.get(label) ?? [];
  }

  withLabel(label: string): SetIterator<Member> {
    return (this.#byLabel.get(label) ?? new Set<Member>()).values();
  }

  /** After it has been given a run. */
  moveToEnd(member: Member): void {
    for (const label of member.labels) {
      const members = this.#byLabel.get(label) ?? new Set();
      members.delete(member);
      this.#byLabel.set(label, members.add(member));
    }
  }

  /** Up to `count`, and among equals the longest unserved. It looks no further than it must. */
  idlest(label: string, count: number, isWanted: (member: Member) => boolean): Member[] {
    const idle: Member[] = [];
    const busy: Member[] = [];
    for (const member of this.withLabel(label)) {
      if (idle.length >= count) return idle;
      if (isWanted(member)) (member.runs.size === 0 ? idle : busy).push(member);
    }
    const load = ({ runs, slots }: Member): number => runs.size / slots;
    return [...idle, ...busy.sort((a, b) => load(a) - load(b))].slice(0, count);
  }
}

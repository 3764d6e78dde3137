import type { Dispatcher } from "../../runs/dispatcher.ts";
import type { Ability } from "../abilities.ts";
import type { Member } from "./member.ts";
import { requirements } from "./requirements.ts";
import type { Roster } from "./roster.ts";

/** Runs that could start now, and that ask the same of a worker. */
interface Demand {
  required: readonly Ability[];
  count: number;
}

/** A worker that has not claimed by then may be gone, and another is told. */
const PATIENCE_MILLISECONDS = 500;
/** After a look at so many labels, the next waits a millisecond. Else n starts would cost n². */
const LABELS_PER_MILLISECOND = 25;

/** Tells as many workers to claim as runs wait for them. */
export class Offers {
  /** When each was told to claim, until it calls. */
  readonly #toldAt = new Map<Member, number>();
  /** By label, as of the last look. */
  #demand = new Map<string, Demand[]>();
  #resting: ReturnType<typeof setTimeout> | undefined;
  #isDue = false;

  constructor(
    private readonly roster: Roster,
    private readonly dispatcher: Dispatcher,
    private readonly tell: (member: Member) => void,
    private readonly onUnserved: () => void,
  ) {}

  /** To be called whenever the queue or a worker's load has changed. */
  make(): void {
    this.#isDue = this.#resting !== undefined;
    if (this.#isDue) return;
    this.#demand = this.#measureDemand();
    const rest = Math.floor(this.#demand.size / LABELS_PER_MILLISECOND);
    if (rest > 0) {
      this.#resting = setTimeout(() => {
        this.#resting = undefined;
        if (this.#isDue) this.make();
      }, rest);
    }
    if (this.#demand.size > 0) this.#tellIdlest();
  }

  /** For when the orders under way may have been lost. */
  makeAgain(): void {
    this.#toldAt.clear();
    this.make();
  }

  noteClaim(member: Member): void {
    this.#toldAt.delete(member);
  }

  /** Whether the answer to its heartbeat should tell it to claim, as an order may have been lost. */
  repeatsFor(member: Member): boolean {
    const hasWork = member.labels.values().some((label) =>
      this.#demand.get(label)?.some(({ required }) => mayTake(member, required))
    );
    if (hasWork) this.#toldAt.set(member, performance.now());
    else this.#toldAt.delete(member);
    return hasWork;
  }

  stop(): void {
    clearTimeout(this.#resting);
  }

  #measureDemand(): Map<string, Demand[]> {
    const requiredFor = requirements(this.dispatcher);
    const byLabel = new Map<string, Demand[]>();
    for (const { job, label, count } of this.dispatcher.selector.readyForWorkers()) {
      const required = requiredFor(job);
      const demands = byLabel.get(label) ?? [];
      const same = demands.find((demand) => demand.required.join() === required.join());
      if (same) same.count += count;
      else byLabel.set(label, [...demands, { required, count }]);
    }
    return byLabel;
  }

  #tellIdlest(): void {
    const now = performance.now();
    const onTheirWay = new Map<string, Member[]>();
    const expect = (member: Member): void => {
      for (const label of member.labels) {
        if (!this.#demand.has(label)) continue;
        const members = onTheirWay.get(label) ?? [];
        members.push(member);
        onTheirWay.set(label, members);
      }
    };
    for (const [member, at] of this.#toldAt) {
      if (now - at < PATIENCE_MILLISECONDS) expect(member);
      else if (!member.online) this.#toldAt.delete(member);
    }
    let isUnserved = false;
    for (const [label, demands] of this.#demand) {
      for (const { required, count } of demands) {
        const suits = (member: Member): boolean => mayTake(member, required);
        const wanted = count - (onTheirWay.get(label)?.filter(suits).length ?? 0);
        if (wanted <= 0) continue;
        const chosen = this.roster.idlest(
          label,
          wanted,
          (one) => !this.#toldAt.has(one) && suits(one),
        );
        isUnserved ||= chosen.length === 0 &&
          !this.roster.withLabel(label).some((member) => member.serves(required));
        for (const member of chosen) {
          this.#toldAt.set(member, now);
          expect(member);
          this.tell(member);
        }
      }
    }
    if (isUnserved) this.onUnserved();
  }
}

function mayTake(member: Member, required: readonly Ability[]): boolean {
  return member.hasSlot && member.serves(required);
}

import type { Place } from "../../needs/need.ts";
import { ABILITIES, type Ability } from "../abilities.ts";
import type { CallOf } from "../protocol.ts";
import { Seal } from "../seal.ts";
import { labelsOf, onlyWorker, type WorkerEntry } from "../settings.ts";
import { Inquiries } from "./inquiries.ts";
import { withLibraries } from "./libraries.ts";
import { Presence } from "./presence.ts";
import type { RemoteRun } from "./remote-run.ts";

/** A worker as the server knows it. */
export class Member {
  /** By ticket. */
  readonly runs = new Map<string, RemoteRun>();
  labels!: ReadonlySet<string>;
  seal!: Seal;
  /** Its last heartbeat. */
  report: CallOf<"heartbeat"> | undefined;
  /** As of its last heartbeat or claim, since it may have come back as another version. */
  abilities: readonly string[] = [];
  readonly presence: Presence;
  readonly inquiries: Inquiries;
  readonly place: Place;
  /** Its calls are opened one at a time, so that they are judged in the order in which it made them. */
  lastCall: Promise<unknown> = Promise.resolve();
  backlog = 0;

  /** `nudge` brings its next heartbeat forward. */
  constructor(
    public entry: WorkerEntry,
    private readonly prefix: string,
    scriptDir: string,
    nudge: () => void,
  ) {
    this.presence = new Presence(entry.name, nudge);
    this.configure(entry);
    this.inquiries = new Inquiries(() => this.online && !!this.report?.answersInquiries, nudge);
    this.place = {
      worker: entry.name,
      isTooOld: () => this.report !== undefined && !this.report.answersInquiries,
      lookFor: withLibraries(scriptDir, (needs) => this.inquiries.lookFor(needs)),
    };
  }

  get slots(): number {
    return this.report?.slots ?? 0;
  }

  get refusal(): string | undefined {
    return this.presence.refusal;
  }

  get silentFor(): number {
    return this.presence.silentFor;
  }

  get online(): boolean {
    return this.presence.online;
  }

  get hasSlot(): boolean {
    return this.runs.size < this.slots;
  }

  /** Whether it would take such a run, once it has a slot. */
  serves(required: readonly Ability[]): boolean {
    return this.online && this.obstacleTo(required) === undefined;
  }

  obstacleTo(required: readonly Ability[]): string | undefined {
    const { entry: { name }, report } = this;
    if (report?.fault) return `the worker ${name} cannot take runs: ${report.fault}`;
    const lacking = report && required.find((ability) => !this.abilities.includes(ability));
    return lacking && `the worker ${name} is too old to ${ABILITIES[lacking]}; upgrade it`;
  }

  configure(entry: WorkerEntry): void {
    if (entry.secret !== this.entry.secret) this.presence.leave();
    this.entry = entry;
    this.labels = labelsOf([entry]).add(onlyWorker(entry.name));
    this.seal = new Seal(entry, this.prefix);
  }
}

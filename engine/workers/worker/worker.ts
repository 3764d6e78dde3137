import { join } from "node:path";
import { waitAtMost } from "../../base/clock.ts";
import { claimDataDirectory, ensureWritable } from "../../base/data-directory.ts";
import { DirectoryHealth } from "../../base/directory-health.ts";
import { causeOf } from "../../base/errors.ts";
import { discardTree, hasDescriptors } from "../../base/files.ts";
import type { Log } from "../../base/log.ts";
import { baseEnvironment, type EnvironmentSettings } from "../../execution/environment.ts";
import type { Host } from "../../execution/execute.ts";
import { THIS_MACHINE } from "../../execution/machine.ts";
import type { Outcome } from "../../execution/outcome.ts";
import { KILL_AFTER_MILLISECONDS } from "../../execution/process-tree.ts";
import { Finder } from "../../needs/finder.ts";
import { GIVEN_UP } from "../protocol.ts";
import type { BrokerSettings, WorkerIdentity } from "../settings.ts";
import { Delivery } from "./delivery.ts";
import { Heartbeat, type Load } from "./heartbeat.ts";
import { HeldRun } from "./held-run.ts";
import { identify } from "./identity.ts";
import { Link } from "./link.ts";
import { RenamingWorkspace } from "./renaming-workspace.ts";
import { Spool } from "./spool.ts";

export interface WorkerSettings extends EnvironmentSettings {
  dataDir: string;
  tmpDir: string;
  secretValues: ReadonlySet<string>;
  broker: BrokerSettings;
  identity: WorkerIdentity;
  slots: number;
  version: string;
}

/** A ticket, from before its claim is sent until the server has recorded its run. */
interface Holding {
  stopper: AbortController;
  /** No process of it is left. */
  ended?: Promise<void>;
  delivered?: Promise<void>;
}

const LAST_DELIVERY_MILLISECONDS = 5000;

/** `webact worker`: claims runs when its server says that there are some. */
export class Worker {
  readonly #held = new Map<string, Holding>();
  /** Those of the tickets whose claim has no answer yet. */
  readonly #claims = new Set<string>();
  readonly #spools: string;
  readonly #host: Host & { workspace: RenamingWorkspace };
  readonly #link: Link;
  readonly #release: () => void;
  readonly #directories: DirectoryHealth;
  readonly #heartbeat: Heartbeat;
  readonly #lock: string | undefined;
  #fault: string | undefined;
  #isDraining = false;

  constructor(private readonly settings: WorkerSettings, private readonly log: Log) {
    const { privateDir, release } = claimDataDirectory(settings.dataDir);
    this.#release = release;
    ensureWritable(settings.tmpDir, "tmp-dir");
    ensureWritable(this.#spools = join(privateDir, "spool"), "data-dir");
    const environment = baseEnvironment(settings, settings.secretValues);
    this.#host = {
      ...THIS_MACHINE,
      workspace: new RenamingWorkspace(settings.dataDir, settings.tmpDir, privateDir, log),
      environment: () => environment,
      log,
    };
    this.#directories = new DirectoryHealth([
      [settings.dataDir, "data-dir"],
      [this.#spools, "data-dir"],
      [settings.tmpDir, "tmp-dir"],
    ]);

    const own = { version: settings.version, ...identify(privateDir) };
    this.#lock = own.lock;
    this.#link = new Link(settings.broker, settings.identity, own, log);
    const finder = new Finder(settings.scriptDir, () => environment);
    this.#heartbeat = new Heartbeat(this.#link, this.#host.workspace, finder, () => this.#load());
    this.#link.orders.listen((order) => {
      if (order.kind === "stop") this.#held.get(order.ticket)?.stopper.abort(order.outcome);
      else if (order.kind === "claim") void this.#claim();
      else this.#heartbeat.beatEarly();
    });
  }

  get running(): number {
    return this.#held.size;
  }

  /** First settles what an earlier process left. */
  async start(): Promise<void> {
    const admitted = Promise.withResolvers<void>();
    const recoveries: Promise<void>[] = [];
    for (const { name } of [...Deno.readDirSync(this.#spools)]) {
      if (!/^[\da-f-]{36}$/.test(name)) continue;
      const spool = new Spool(this.#spools, name);
      // If not, this data-dir may be a copy, and the processes those of a worker that lives.
      const isOurs = spool.notes.lock === this.#lock;
      if (isOurs) recoveries.push(this.#see(spool, (run) => run.recover()));
      else void this.#see(spool, (run) => admitted.promise.then(() => run.recover()));
    }
    await Promise.all(recoveries);
    for (const path of this.#host.workspace.staleWorkingDirectories()) await this.#remove(path);
    this.#link.open();
    void this.#heartbeat.beat().then(admitted.resolve);
  }

  /** Takes no more runs, and lets its own finish until `graceOver`. What is undelivered then waits on disk. */
  async drain(graceOver: Promise<void>): Promise<void> {
    this.#isDraining = true;
    void this.#heartbeat.beat();
    const all = (stage: "ended" | "delivered"): Promise<unknown> =>
      Promise.all(this.#held.values().map((holding) => holding[stage]));
    await Promise.race([all("ended"), graceOver]);
    const outcome: Outcome = { state: "interrupted", reason: "The worker shut down" };
    for (const { stopper } of this.#held.values()) stopper.abort(outcome);
    await waitAtMost(KILL_AFTER_MILLISECONDS + 3000, all("ended"));
    await waitAtMost(LAST_DELIVERY_MILLISECONDS, all("delivered"));
    await waitAtMost(500, this.#heartbeat.leave());
    await this.#link.close();
    this.#release();
  }

  #load(): Load {
    return {
      slots: this.#takesRuns() ? this.settings.slots : 0,
      fault: this.#fault,
      claimed: [...this.#claims],
      granted: [...this.#held.keys()].filter((ticket) => !this.#claims.has(ticket)),
    };
  }

  /** Looks at its disks and descriptors. */
  #takesRuns(): boolean {
    const cause = hasDescriptors() ? this.#directories.fault() : "It has too many open files";
    if (cause && cause !== this.#fault) this.log.warn("Taking no runs", { cause });
    if (!cause && this.#fault) this.log.info("Taking runs again");
    this.#fault = cause;
    return !cause && !this.#isDraining;
  }

  async #claim(): Promise<void> {
    // The server counts the slots. This only bounds what a pile of old orders sets off.
    if (this.#isDraining || this.#claims.size >= this.settings.slots) return;
    // The server then tells another.
    if (!this.#takesRuns()) return this.#heartbeat.beatEarly();
    const ticket = crypto.randomUUID();
    const link = this.#link;
    const settled = Promise.withResolvers<void>();
    const holding: Holding = { stopper: new AbortController(), ended: settled.promise };
    this.#held.set(ticket, holding);
    this.#claims.add(ticket);
    const { head: { grant, renames }, bytes } = await link.call(() => ({
      head: { kind: "claim", ticket, length: link.chunkBytes, ...this.#heartbeat.standing },
    }));
    this.#claims.delete(ticket);
    try {
      if (grant) {
        const spool = new Spool(this.#spools, ticket, grant.run);
        spool.notes.lock = this.#lock;
        await this.#see(spool, (run) => run.carryOut(grant, bytes));
      } else this.#held.delete(ticket);
    } catch (error) {
      this.log.error("Cannot take a run", { run: grant?.run, cause: causeOf(error) });
      this.#directories.probeNextTime();
      this.#held.delete(ticket);
    }
    this.#heartbeat.follow(renames);
    settled.resolve();
  }

  /** Resolves when the run has ended; its delivery goes on. */
  #see(spool: Spool, work: (run: HeldRun) => Promise<void>): Promise<void> {
    const holding = this.#held.get(spool.ticket) ?? { stopper: new AbortController() };
    this.#held.set(spool.ticket, holding);
    const run = new HeldRun(spool, holding.stopper.signal, this.#link, this.#host);
    const ended = work(run);
    holding.delivered = new Delivery(spool, this.#link).run()
      .catch((error: unknown) =>
        this.log.error("Cannot deliver a run", { run: spool.notes.run.id, cause: causeOf(error) })
      )
      .then(async () => {
        holding.stopper.abort(GIVEN_UP);
        await ended;
        const outcome = spool.notes.ending?.outcome;
        if (outcome?.state === "failed" && outcome.reason) this.#directories.probeNextTime();
        await this.#remove(spool.directory);
        this.#held.delete(spool.ticket);
      });
    return ended;
  }

  #remove(path: string): Promise<void> {
    return discardTree(path).catch((error: unknown) =>
      this.log.warn("Cannot remove a directory", { path, cause: causeOf(error) })
    );
  }
}

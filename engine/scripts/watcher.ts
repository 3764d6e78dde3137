import { basename } from "node:path";
import { causeOf } from "../base/errors.ts";
import { hasDescriptors, statOf } from "../base/files.ts";
import type { Log } from "../base/log.ts";
import type { Catalog } from "./catalog.ts";
import { type DirectoryEvent, watchDirectory } from "./directory-events.ts";

/** Long enough for an editor's truncate-and-write, or rename-and-create, to look like one step. */
const DEBOUNCE_MILLISECONDS = 40;
const POLL_MILLISECONDS = 500;
const LINKS_PER_POLL = 100;
const POLLS_PER_RESCAN = 10;
/** A later watch has a thread, and Deno aborts the process if that finds none. */
const DESCRIPTORS_FOR_A_WATCH = 32;

/**
 * Keeps a catalog current. File events do most of it. Polling notices what sends none: the
 * directory or a symlink's target being replaced, and network filesystems.
 */
export class Watcher {
  readonly #touched = new Set<string>();
  readonly #poller: ReturnType<typeof setInterval>;
  #stopEvents: (() => void) | undefined;
  #debounce: ReturnType<typeof setTimeout> | undefined;
  #watchedDirectory = "";
  #listedAt = "";
  #polls = 0;

  constructor(private readonly catalog: Catalog, private readonly log: Log) {
    this.catchUp();
    this.#poller = setInterval(() => this.#poll(), POLL_MILLISECONDS);
  }

  /** Takes in every change noticed so far, without waiting for the debounce. */
  catchUp(): void {
    clearTimeout(this.#debounce);
    this.#debounce = undefined;
    for (const name of this.#touched) this.catalog.get(name, { reread: true });
    this.#touched.clear();

    const stat = statOf(this.catalog.directory);
    // Inode numbers are reused at once, so the birth time is part of a directory's identity.
    const identity = stat ? `${stat.dev} ${stat.ino} ${stat.birthtime?.getTime()}` : "";
    if (identity !== this.#watchedDirectory && hasDescriptors(DESCRIPTORS_FOR_A_WATCH)) {
      this.#watch(identity);
    }
    const listing = `${identity} ${stat?.mtime?.getTime()}`;
    if (listing !== this.#listedAt) this.catalog.rescan();
    this.#listedAt = listing;
  }

  stop(): void {
    clearInterval(this.#poller);
    clearTimeout(this.#debounce);
    this.#watch("");
  }

  #poll(): void {
    if (this.#debounce !== undefined) return;
    this.catchUp();
    this.#polls++;
    // Larger directories are rescanned less often, which keeps the idle cost level.
    const thousands = Math.max(1, Math.ceil(this.catalog.list().length / 1000));
    if (this.#polls % (POLLS_PER_RESCAN * thousands) === 0) return this.#rescan();
    const links = [...this.catalog.links];
    const first = (this.#polls % Math.ceil(links.length / LINKS_PER_POLL)) * LINKS_PER_POLL;
    for (const name of links.slice(first, first + LINKS_PER_POLL)) this.catalog.get(name);
  }

  #rescan(): void {
    this.catalog.rescan();
    // An interpreter can be installed without the script changing.
    const stuck = this.catalog.list().filter((script) => script.fileProblem);
    for (const { name } of stuck.slice(0, LINKS_PER_POLL)) this.catalog.get(name, { reread: true });
  }

  #watch(identity: string): void {
    this.#stopEvents?.();
    this.#stopEvents = undefined;
    this.#watchedDirectory = identity;
    if (identity === "") return;
    const warn = (error: unknown): void =>
      this.log.warn("Cannot watch script-dir, so changes take seconds", { cause: causeOf(error) });
    try {
      const path = Deno.realPathSync(this.catalog.directory);
      this.#stopEvents = watchDirectory(path, (event) => this.#note(event), warn);
    } catch (error) {
      warn(error);
    }
  }

  #note({ kind, paths, flag }: DirectoryEvent): void {
    if (kind === "access") return;
    if (flag === "rescan") this.#listedAt = "";
    for (const path of paths) this.#touched.add(basename(path));
    this.#debounce ??= setTimeout(() => this.catchUp(), DEBOUNCE_MILLISECONDS);
  }
}

import type { Finder } from "../../needs/finder.ts";
import { ABILITIES } from "../abilities.ts";
import {
  type CallOf,
  type Found,
  HEARTBEAT_MILLISECONDS,
  type Inquiry,
  type Rename,
} from "../protocol.ts";
import type { Link } from "./link.ts";
import type { RenamingWorkspace } from "./renaming-workspace.ts";

export type Load = Pick<CallOf<"heartbeat">, "slots" | "claimed" | "granted" | "fault">;

/** Tells the server how the worker is doing, and takes up the renames and inquiries in its answers. */
export class Heartbeat {
  #renamed: string[] = [];
  /** The id of the latest inquiry, and its answer until the server has that. */
  #inquiry = "";
  #found: Found | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isEarly = false;
  #isLeaving = false;

  constructor(
    private readonly link: Link,
    private readonly workspace: RenamingWorkspace,
    private readonly finder: Finder,
    private readonly load: () => Load,
  ) {}

  /** What a claim says too, since it may overtake a heartbeat. */
  get standing(): Pick<CallOf<"claim">, "renamed" | "abilities"> {
    return { renamed: this.#renamed, abilities: Object.keys(ABILITIES) };
  }

  /** Resolves when the server has answered. The next ones follow by themselves. */
  async beat(): Promise<void> {
    const { head } = await this.link.call(() => ({
      head: {
        kind: "heartbeat",
        ...this.load(),
        ...this.standing,
        leaving: this.#isLeaving,
        answersInquiries: true,
        found: this.#found,
        renameFault: this.workspace.renameFault,
      },
    }));
    this.follow(head.renames);
    void this.#answer(head.inquiry);
    clearTimeout(this.#timer);
    if (!this.#isLeaving) this.#timer = setTimeout(() => this.beat(), HEARTBEAT_MILLISECONDS);
  }

  /** A pile of old orders is one heartbeat. */
  beatEarly(): void {
    if (this.#isEarly || this.#isLeaving) return;
    this.#isEarly = true;
    void this.beat().finally(() => this.#isEarly = false);
  }

  /** The last one. */
  leave(): Promise<void> {
    this.#isLeaving = true;
    return this.beat();
  }

  /** Confirms new ones at once, since runs wait for that. */
  follow(renames: readonly Rename[] = []): void {
    if (!this.workspace.takeOn(renames)) return;
    if (renames.every(({ id }) => this.#renamed.includes(id))) return;
    this.#renamed = renames.map(({ id }) => id);
    if (!this.#isLeaving) void this.beat();
  }

  /** An inquiry is repeated until it has been answered. */
  async #answer(inquiry: Inquiry | undefined): Promise<void> {
    if (inquiry?.id === this.#inquiry) return;
    this.#inquiry = inquiry?.id ?? "";
    this.#found = undefined;
    if (!inquiry) return;
    const lacks = await this.finder.lookFor(inquiry.needs);
    if (inquiry.id !== this.#inquiry) return;
    this.#found = { id: inquiry.id, lacks };
    if (!this.#isLeaving) await this.beat();
  }
}

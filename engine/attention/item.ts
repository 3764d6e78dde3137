/** What a check has found. Times are epoch milliseconds. */
export interface Concern {
  /** Whoever may see the script sees the item. Without one, every viewer does. */
  script?: string;
  /** Tells it from others of its kind and script. */
  subject?: string;
  run?: number;
  /** What is wrong and what to do. It leaves the script's name out, so equal causes read the same. */
  message: string;
  /** In its place for admins and recipients, where the cause is not for everyone. */
  detail?: string;
  /** When it will be an item unless something changes, or became one. */
  since?: number;
  /** In its place, for a fact that a clock set back does not undo. By default when it was first seen. */
  began?: number;
  /** Nobody is told before then. */
  quietUntil?: number;
  /** The channel that is not told, as the item is about it. */
  channel?: string;
}

export interface Item extends Concern {
  kind: string;
  since: number;
}

/** The same for as long as an item lasts. */
export function keyOf(
  { kind, script = "", subject = "" }: Pick<Concern, "script" | "subject"> & { kind: string },
): string {
  return `${kind}/${script}/${subject}`;
}

import { recall, remember } from "../lib/memory.ts";
import { BASE_PATH } from "../lib/page.ts";
import { expired, session } from "../lib/session.ts";

/** Unsaved text. It may hold secrets, so it is kept for this tab alone, and only for its author. */
export interface KeptDraft {
  /** Undefined for a new script. */
  existing?: string;
  name: string;
  text: string;
  /** Of the version that it was made from. */
  etag?: string;
}

const KEY = `draft${BASE_PATH}`;

function stored(): (KeptDraft & { author: string | null }) | null {
  return JSON.parse(recall(KEY, "tab") ?? "null");
}

// An author whose session has run out may sign in again.
function dropAnothersDraft(): void {
  if (session.value && !expired.value && stored()?.author !== session.value.user) keepDraft();
}
dropAnothersDraft();
session.listen(dropAnothersDraft);

export function keptDraft(existing?: string): KeptDraft | undefined {
  const draft = stored();
  const isOurs = draft?.existing === existing && draft?.author === session.value?.user;
  return draft && isOurs ? draft : undefined;
}

/** Without a draft, forgets the one that is kept. */
export function keepDraft(draft?: KeptDraft): void {
  const author = expired.value ? stored()?.author : session.value?.user;
  // A text too large to keep must not leave an older one behind.
  remember(KEY, null, "tab");
  if (draft) remember(KEY, JSON.stringify({ ...draft, author }), "tab");
}

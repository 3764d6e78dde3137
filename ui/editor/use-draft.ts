import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import { ApiError, messageOf } from "../lib/api.ts";
import { links, navigate, useUnsavedWarning } from "../lib/router.ts";
import { session } from "../lib/session.ts";
import { followersOf } from "./followers.ts";
import { keepDraft, keptDraft } from "./kept-draft.ts";
import { listOf, report } from "./report.ts";
import { deleteSource, loadSource, saveSource, type Source } from "./source.ts";

export interface Draft {
  name: string;
  /** The text is from before a reload; `stale` if the file has changed since. */
  restored: "fresh" | "stale" | undefined;
  text: string;
  /** The version that the text was made from. */
  base: Source;
  unsaved: boolean;
  error: string;
  /** The server's version, when a save met someone else's change. Without an etag, it was deleted. */
  conflict: Source | undefined;
  setName(name: string): void;
  setText(text: string): void;
  /** Starts over from this version. */
  adopt(source: Source): void;
  dismissConflict(): void;
  /** `over` is the version to replace, where that is not `base`. Says whether it was saved. */
  save(
    name: string,
    message: string,
    options?: { text?: string; over?: Source; stay?: boolean },
  ): Promise<boolean>;
  remove(name: string): Promise<void>;
}

/** A script's text in the making. Nothing here overwrites a version that the user has not seen. */
export function useDraft(initial: Source, existing?: string): Draft {
  const isNew = !existing;
  const [kept, setKept] = useState(() => {
    const draft = keptDraft(existing);
    return draft?.text === initial.text ? undefined : draft;
  });
  // With the tag that the draft was made from, a save meets whatever has changed since.
  const [base, setBase] = useState(kept ? { ...initial, etag: kept.etag } : initial);
  const [text, setText] = useState((kept ?? initial).text);
  const [name, setName] = useState(existing ?? kept?.name ?? "");
  const [error, setError] = useState("");
  const [conflict, setConflict] = useState<Source>();
  const [busy, setBusy] = useState(false);
  const unsaved = text !== base.text;
  useUnsavedWarning(unsaved);
  useLayoutEffect(() => {
    keepDraft(unsaved ? { existing, name, text, etag: base.etag } : undefined);
  }, [name, text, base]);
  // Whoever leaves for another page has agreed to lose it.
  useLayoutEffect(() => keepDraft, []);
  // A refusal was for who one was then.
  useEffect(() => session.listen((who) => who?.signedIn && setError("")), []);

  async function explain(name: string, failure: unknown): Promise<void> {
    if (!hasStatus(failure, 412)) return setError(messageOf(failure));
    if (isNew) {
      return setError(`The name “${name}” is already taken. Choose another; your text is kept.`);
    }
    await loadSource(name).then(
      setConflict,
      (error: unknown) =>
        hasStatus(error, 404)
          ? setConflict({ text: "", encoding: "utf-8" })
          : setError(messageOf(error)),
    );
  }

  return {
    name,
    restored: kept && (kept.etag === initial.etag ? "fresh" : "stale"),
    setName,
    text,
    base,
    unsaved,
    error,
    conflict,
    setText,
    adopt(source) {
      setBase(source);
      setText(source.text);
      setKept(undefined);
      setConflict(undefined);
    },
    dismissConflict: () => setConflict(undefined),
    async save(name, message, { text: content = text, over = base, stay } = {}) {
      if (busy) return false;
      setBusy(true);
      setText(content);
      setError("");
      setConflict(undefined);
      try {
        const { source, saved } = await saveSource(name, content, over.etag, message);
        setBase(source);
        setKept(undefined);
        await report(`Saved ${name}`, saved);
        if (isNew && !stay) navigate(links.show(name));
        return true;
      } catch (failure) {
        await explain(name, failure);
        return false;
      } finally {
        setBusy(false);
      }
    },
    async remove(name) {
      try {
        const started = followersOf(name);
        const removed = await deleteSource(name, base.etag);
        const others = removed.followers.filter((script) => !started.includes(script));
        const warning = [
          started.length > 0 && `It no longer starts ${listOf(started)}.`,
          others.length > 0 && `It is still named in ${listOf(others)}.`,
        ].filter(Boolean).join(" ");
        await report(`Deleted ${name}`, removed, warning);
        navigate(links.list);
      } catch (failure) {
        setError(
          hasStatus(failure, 412)
            ? "Not deleted: it has changed since you opened it. Reload to see how."
            : messageOf(failure),
        );
      }
    },
  };
}

function hasStatus(error: unknown, status: number): boolean {
  return error instanceof ApiError && error.status === status;
}

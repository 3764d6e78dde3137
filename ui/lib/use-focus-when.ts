import type { RefObject } from "preact";
import { useEffect, useRef } from "preact/hooks";

/**
 * A control that is disabled or hidden drops the focus, and the keyboard starts over at the top.
 * Once `state` changes after the returned function was called, the focus goes to `heir`, unless
 * the user has put it elsewhere by then.
 */
export function useFocusWhen(state: unknown, heir: RefObject<HTMLElement | null>): () => void {
  const holder = useRef<Element | null>(null);
  useEffect(() => {
    const { activeElement, body } = document;
    if (holder.current && [holder.current, body].includes(activeElement ?? body)) {
      heir.current?.focus();
    }
    holder.current = null;
  }, [state]);
  return () => void (holder.current = document.activeElement);
}

import { h } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { size } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { announceError } from "../parts/toast.ts";
import { endOf, type Excerpt, firstPart, lastPart, MAX_BYTES } from "./excerpt.ts";
import { readRange, type StreamName } from "./follow.ts";
import { toSpans } from "./terminal.ts";

interface Props {
  id: string;
  stream: StreamName;
  tail: Excerpt;
  live: boolean;
}

/** Follows the tail until the reader scrolls up or pages back. */
export function TextView({ id, stream, tail, live }: Props): View {
  const [held, setHeld] = useState<Excerpt>();
  const screen = useRef<HTMLElement>(null);
  const lastTop = useRef(0);
  const scrollNext = useRef<"top" | "bottom" | undefined>(undefined);
  // While the reader is scrolled up, output may be added but none may be taken from above them.
  const shown = !held || (held.start === tail.start && endOf(held) <= endOf(tail)) ? tail : held;
  const content = useMemo(
    () =>
      toSpans(shown.bytes).map(({ text, classes, style }) =>
        classes ? h("span", { class: classes, style }, text) : text
      ),
    [shown],
  );

  useLayoutEffect(() => {
    const element = screen.current;
    const target = scrollNext.current ?? (held ? undefined : "bottom");
    scrollNext.current = undefined;
    if (!element || !target) return;
    element.scrollTop = target === "top" ? 0 : element.scrollHeight;
    lastTop.current = element.scrollTop;
  }, [shown, held]);

  function onScroll({ currentTarget }: Event): void {
    const { scrollTop, scrollHeight, clientHeight } = currentTarget as HTMLElement;
    const atBottom = scrollHeight - scrollTop - clientHeight < 8;
    if (atBottom && shown === tail) setHeld(undefined);
    else if (scrollTop < lastTop.current && !held) setHeld(tail);
    lastTop.current = scrollTop;
  }

  function page(start: number, end: number, scroll: "top" | "bottom"): void {
    readRange(id, stream, Math.max(0, start), end).then((excerpt) => {
      scrollNext.current = scroll;
      setHeld((scroll === "top" ? firstPart : lastPart)(excerpt));
    }, announceError);
  }

  const [start, end, total] = [shown.start, endOf(shown), endOf(tail)];
  const percent = Math.floor(100 * start / total);
  const position = `Showing ${size(end - start)} of ${size(total)}, from ${percent}%`;
  return html`
    ${tail.start > 0 && html`
      <div class="output-pager small">
        <span class="grow muted">${position}</span>
        <button disabled=${start === 0} onClick=${() => page(0, MAX_BYTES, "top")}>Start</button>
        <button disabled=${start === 0} onClick=${() =>
          page(start - MAX_BYTES, start, "bottom")}>Earlier</button>
        <button disabled=${end >= total} onClick=${() =>
          page(end, end + MAX_BYTES, "top")}>Later</button>
        <button disabled=${!held} onClick=${() => setHeld(undefined)}>End</button>
      </div>
    `}
    <pre ref=${screen} class="screen" role="region" aria-label="Text of ${stream}" tabindex="0"
      onScroll=${onScroll}>${content}</pre>
    ${held && live &&
      html`<button class="primary resume" onClick=${() =>
        setHeld(undefined)}>Paused · Follow again</button>`}
  `;
}

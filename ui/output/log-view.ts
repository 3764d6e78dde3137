import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { LogWindow, Run } from "../../server/schemas.ts";
import { size } from "../lib/format.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { recall, remember } from "../lib/memory.ts";
import { setQuery } from "../lib/router.ts";
import { useSettled } from "../lib/use-settled.ts";
import { Pending } from "../parts/notice.ts";
import { Search } from "../parts/search.ts";
import { isActive } from "../parts/state.ts";
import { linesOf } from "./lines.ts";
import { useWindow } from "./use-window.ts";

/** Where in the log the page is. With none of them, at its end. */
export const NO_PLACE = { start: "", end: "", line: "", match: "", near: "" };
const NO_WRAP = "no-wrap";

/** Follows the end of the log until the reader scrolls up, pages, searches or jumps. */
export function LogView(
  { run, stream, query }: { run: Run; stream: string; query: URLSearchParams },
): View {
  const get = (name: string): string => query.get(name) ?? "";
  const q = useSettled(get("q"));
  const isPaged = Boolean(get("start") || get("end") || get("line"));
  const place: Record<string, string> = isPaged
    ? { start: get("start"), end: get("end"), line: get("line") }
    : { q, match: get("match"), near: get("near") };
  const follows = !isPaged && q === "";
  const live = isActive(run.state);
  const latest = useWindow(
    run.id,
    String(new URLSearchParams({ stream, ...place })),
    live && follows,
  );

  // While the reader is scrolled up, lines may be added but none may be taken from above them.
  const [held, setHeld] = useState<LogWindow>();
  const shown = held && follows && held.start !== latest.view?.start ? held : latest.view;
  const times = get("times") !== "";
  const lines = useMemo(() => shown && linesOf(shown, { times, q }), [shown, times, q]);

  const [wraps, setWraps] = useState(recall(NO_WRAP) === null);
  function toggleWrap(): void {
    remember(NO_WRAP, wraps ? "true" : null);
    setWraps(!wraps);
  }

  const screen = useRef<HTMLElement>(null);
  const lastTop = useRef(0);
  useLayoutEffect(() => setHeld(undefined), [latest.search]);
  useLayoutEffect(() => {
    const element = screen.current;
    if (!element) return;
    // The end of the log is to be in view without scrolling the page.
    const taken = element.getBoundingClientRect().top + scrollY + 24;
    element.style.maxHeight = `max(240px, 100vh - ${taken}px)`;
    if (held) return;
    const wanted = element.querySelector<HTMLElement>(".wanted");
    const edge = /start=\d/.test(latest.search ?? "") ? 0 : element.scrollHeight;
    element.scrollTop = wanted ? wanted.offsetTop - element.clientHeight / 3 : edge;
    // Without wrapping, what was found may lie far to the right.
    const mark = wanted?.querySelector("mark")?.offsetLeft ?? 0;
    if (wanted) {
      element.scrollLeft = mark > element.clientWidth * 0.8 ? mark - element.clientWidth / 2 : 0;
    }
    lastTop.current = element.scrollTop;
    if (wanted && (get("line") || get("near"))) element.scrollIntoView({ block: "nearest" });
  }, [lines, held, run.state, wraps, get("full")]);
  if (!shown) return html`<${Pending} error=${latest.error} />`;
  if (shown.size === 0) {
    return html`<p class="card-note">${live ? "No output yet." : "No output."}</p>`;
  }

  function onScroll({ currentTarget }: Event): void {
    const { scrollTop, scrollHeight, clientHeight } = currentTarget as HTMLElement;
    const atBottom = scrollHeight - scrollTop - clientHeight < 8;
    if (atBottom && shown === latest.view && follows) setHeld(undefined);
    else if (scrollTop < lastTop.current && !held && follows) setHeld(shown);
    lastTop.current = scrollTop;
  }
  function toEnd(): void {
    setQuery({ ...NO_PLACE, q: "" });
    setHeld(undefined);
  }

  const hasErrors = run.stderrBytes > 0 || shown.pieces.some(({ stream }) => stream === "stderr");
  const streams = stream || (hasErrors ? "stdout and stderr" : "stdout");
  const digits = { "--digits": String((shown.firstLine ?? 0) + (lines?.length ?? 0)).length };
  return html`
    <${Tools} view=${shown} query=${query} atEnd=${follows && !held} ...${{
      toEnd,
      wraps,
      toggleWrap,
    }}
      lineCount=${lines?.length} />
    <pre ref=${screen} class="screen ${wraps ? "" : "no-wrap"}" style=${digits} role="region"
      aria-label="Text of ${streams}"
      tabindex="0"
      onScroll=${onScroll}>${lines}</pre>
    ${live && (held || !follows) &&
      html`<button class="primary resume" onClick=${toEnd}>Paused · Follow again</button>`}
  `;
}

function Tools(
  { view, query, atEnd, toEnd, wraps, toggleWrap, lineCount }: {
    lineCount: number;
    wraps: boolean;
    toggleWrap(): void;
    view: LogWindow;
    query: URLSearchParams;
    atEnd: boolean;
    toEnd(): void;
  },
): View {
  const { start, end, matches } = view;
  const match = Math.min(Number(query.get("match") ?? view.match ?? 1), matches ?? 1);
  const [q, line, times] = [query.get("q") ?? "", query.get("line") ?? "", query.has("times")];
  const go = (name: keyof typeof NO_PLACE, value: string | number): void =>
    setQuery({ ...NO_PLACE, [name]: String(value) });
  const step = (backwards: boolean): void =>
    go("match", matches ? (match - 1 + (backwards ? matches - 1 : 1)) % matches + 1 : "");
  const [previous, next] = [() => step(true), () => step(false)];
  const jump = (event: Event): void => go("line", /^[1-9]\d*$/.exec(valueOf(event))?.[0] ?? "");
  const toggleTimes = (): void => setQuery({ times: times ? "" : "true" });

  const position = matches ? `${match} of ${matches.toLocaleString("en")}` : "No match";
  const found = matches !== null && html`
    <span class="muted" role="status">${position}</span>
    <button aria-label="Previous match" disabled=${matches < 2} onClick=${previous}>↑</button>
    <button aria-label="Next match" disabled=${matches < 2} onClick=${next}>↓</button>
  `;
  // A disabled button would drop the focus.
  const move = (label: string, isThere: boolean, there: () => void): View =>
    html`<button aria-disabled=${isThere} onClick=${() => isThere || there()}>${label}</button>`;
  const moves = [
    move("Start", start === 0, () => go("start", 0)),
    move("Earlier", start === 0, () => go("end", start)),
    move("Later", end >= view.size, () => go("start", end)),
    move("End", atEnd, toEnd),
  ];
  const pager = end - start < view.size && html`
    <span class="muted">${describePlace(view, lineCount)}</span>
    <span class="moves">${moves}</span>
  `;
  return html`
    <div class="output-tools small" data-repeatable>
      <${Search} label="Search the log" text=${q} resets=${Object.keys(NO_PLACE)} onEnter=${step} />
      ${found}
      <input class="jump" type="number" min="1" aria-label="Go to line" placeholder="Line"
        key=${line} defaultValue=${line} onChange=${jump} />
      <label><input type="checkbox" checked=${times} onChange=${toggleTimes} />Times</label>
      <label class="grow"><input type="checkbox" checked=${wraps} onChange=${toggleWrap} />Wrap</label>
      ${pager}
    </div>
  `;
}

function describePlace(
  { start, end, size: total, firstLine }: LogWindow,
  lineCount: number,
): string {
  const part = end >= total ? "End" : start === 0 ? "Start" : "Part";
  const lines = firstLine === null
    ? `from ${size(start)} on`
    : [firstLine, firstLine + lineCount - 1].map((line) => line.toLocaleString("en")).join("–");
  return `${part} of the log, ${firstLine === null ? "" : "lines "}${lines}`;
}

import { useEffect, useState } from "preact/hooks";
import type { Run } from "../../server/schemas.ts";
import { absoluteTime, clockTime, duration, relativeTime } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { Store, useStore } from "../lib/store.ts";

const ticks = new Store(0);
setInterval(() => document.hidden || ticks.set(ticks.value + 1), 20_000);

/** With `distance`, where there is room, it also says how long ago that is. */
export function Time({ at, distance }: { at: string; distance?: boolean }): View {
  useStore(ticks);
  const away = relativeTime(at);
  const more = distance && html`<span class="distance muted small">${away}</span>`;
  return html`<time datetime=${at} title="${absoluteTime(at)}, ${away}">${
    clockTime(at)
  } ${more}</time>`;
}

/** Counts on from the server's figure, since the two clocks may differ. */
export function useRunningTime(run: Run): number | null {
  const [since, setSince] = useState(0);
  useEffect(() => {
    setSince(0);
    if (run.state !== "running") return;
    const seenAt = Date.now();
    const timer = setInterval(() => setSince(Date.now() - seenAt), 1000);
    return () => clearInterval(timer);
  }, [run]);
  return run.runningTime === null ? null : run.runningTime + since;
}

export function RunningTime({ run }: { run: Run }): View {
  const time = useRunningTime(run);
  if (time === null) return "–";
  if (run.state !== "running") return duration(time);
  const seconds = Math.floor(time / 1000);
  return seconds === 0 ? "0 s" : duration(seconds * 1000);
}

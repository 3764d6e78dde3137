import { useEffect, useState } from "preact/hooks";
import type { Paused, Run, RunPage, Script, ScriptInfo, Upcoming } from "../../server/schemas.ts";
import { attention } from "../lib/attention.ts";
import { describeHoldUp, describeStart } from "../lib/followers.ts";
import { absoluteTime, BROWSER_ZONE, foreignZone } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links, type Route, setQuery, useTitle } from "../lib/router.ts";
import { scripts, titleOf } from "../lib/scripts.ts";
import { session } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { useLive } from "../lib/use-live.ts";
import { Empty, Pending } from "../parts/notice.ts";
import { PageHead } from "../parts/page-head.ts";
import { describePause, PauseButtons } from "../parts/pause.ts";
import { lookOfRun, ScriptState, startsByItself } from "../parts/state.ts";

const HOUR = 3_600_000;
/** Marks closer than this share of the width would overlap, and are drawn once. */
const SLOTS = 240;

type Times = Upcoming["upcoming"];

interface Period {
  now: number;
  hours: number;
}

export function SchedulePage({ query }: Route): View {
  useTitle("Schedule");
  const byName = useStore(scripts);
  const hours = query.get("days") === "7" ? 168 : 24;
  const [now, setNow] = useState(Date.now());
  const coming = useLive<Upcoming>(`upcoming?hours=${hours}&spread=true`);
  const pause = useLive<Paused>("pause");
  // The list of scripts changes with each edit, pause and run.
  useEffect(() => {
    const timer = setInterval(refresh, 60_000);
    refresh();
    return () => clearInterval(timer);
  }, [byName]);
  function refresh(): void {
    setNow(Date.now());
    coming.reload();
    pause.reload();
  }

  const period = { now, hours };
  const times = Map.groupBy(coming.data?.upcoming ?? [], ({ script }) => script);
  const scheduled = [...byName?.values() ?? []].filter(({ script }) => startsByItself(script));
  // Lanes keep the places that they had at first, and newcomers go last.
  const [order, setOrder] = useState<string[]>([]);
  if (order.length === 0 && scheduled.length > 0) {
    setOrder(withFollowersBelow(scheduled.toSorted(bySoonest).map(({ script }) => script)));
  }
  const place = ({ script }: ScriptInfo): number =>
    order.includes(script.name) ? order.indexOf(script.name) : order.length;
  const lanes = scheduled.sort((a, b) => place(a) - place(b)).slice(0, 200).map((info) => {
    const { name } = info.script;
    return html`
      <${Lane} key=${name} ...${{ info, period }} times=${times.get(name) ?? []}
        chained=${timesBefore(info.script, times)} />
    `;
  });

  const paused = pause.data?.paused;
  const zone = foreignZone();
  const head = paused
    ? { note: describePause(paused), tone: "warn" }
    : { note: "What ran, and what will" };
  const choices = [["", "24 hours"], ["7", "7 days"]].map(([days = "", label]) => {
    const choose = (): void => setQuery({ days });
    const isChosen = (hours > 24) === Boolean(days);
    return html`<button aria-pressed=${isChosen} onClick=${choose}>${label}</button>`;
  });
  const controls = html`
    ${session.value?.role === "admin" &&
      html`<${PauseButtons} all path="pause" paused=${Boolean(paused)} onChange=${refresh} />`}
    <div class="segments" role="group" aria-label="Time before and after now"
      data-repeatable>${choices}</div>
  `;
  const hint = html`<p>Give a script a <code>Schedule</code> line.</p>`;
  const timeline = lanes.length === 0
    ? html`<${Empty} title="Nothing is scheduled" children=${hint} />`
    : html`
      <${Axis} ...${period} />
      <ul class="plain">${lanes}</ul>
    `;
  const pending = html`<${Pending} error=${coming.error} retry=${coming.reload} />`;
  const notes = [
    zone &&
    `Times are your browser's, ${BROWSER_ZONE}. Schedules are written in the server's, ${zone}.`,
    coming.data?.truncated && "Of very frequent schedules, not every time is drawn.",
    scheduled.some(({ script }) => script.after.length > 0) &&
    "A dotted mark is a follower, which runs if the script before it succeeds.",
    scheduled.length > lanes.length &&
    `These are the ${lanes.length} scripts that are due soonest.`,
  ];
  return html`
    <${PageHead} title="Schedule" ...${head} children=${controls} />
    <div class="card">${byName && coming.data ? timeline : pending}</div>
    <p class="footnote muted small">${notes.filter(Boolean).join(" ")}</p>
  `;
}

function bySoonest(a: ScriptInfo, b: ScriptInfo): number {
  return Number(b.script.missed) - Number(a.script.missed) ||
    (a.script.nextRun ?? "never").localeCompare(b.script.nextRun ?? "never");
}

/** The names in this order, but with each follower under a script that it follows. */
function withFollowersBelow(all: Script[]): string[] {
  const placed = new Set<string>();
  function place({ name }: Script): void {
    if (placed.has(name)) return;
    placed.add(name);
    all.filter(({ schedules, after, afterFailure }) =>
      schedules.length === 0 && [...after, ...afterFailure].includes(name)
    ).forEach(place);
  }
  all.forEach(place);
  return [...placed];
}

/** The times of the schedules whose success would lead to this script. */
function timesBefore(script: Script, times: Map<string, Times>): Times {
  const before = new Set([script.name]);
  for (const name of before) {
    const { enabled, paused, after = [] } = scripts.value?.get(name)?.script ?? {};
    if (enabled && !paused) after.forEach((other) => before.add(other));
  }
  return [...before].slice(1).flatMap((name) => times.get(name) ?? []);
}

/** From 0 at the left edge to 1 at the right. */
function positionOf(time: number, { now, hours }: Period): number {
  return 0.5 + (time - now) / (2 * hours * HOUR);
}

function Axis(period: Period): View {
  const ticks: View[] = [];
  const time = new Date(period.now - period.hours * HOUR);
  time.setHours(0, 0, 0, 0);
  const isWeek = period.hours > 24;
  for (let at; (at = positionOf(time.getTime(), period)) < 0.97;) {
    const hour = time.getHours();
    const label = time.toLocaleString(
      undefined,
      hour === 0 ? { weekday: "short" } : { hour: "numeric" },
    );
    const isMinor = isWeek ? time.getDate() % 2 === 0 : hour % 12 !== 0;
    const style = { left: `${at * 100}%` };
    if (at > 0.03 && Math.abs(at - 0.5) > 0.04) {
      ticks.push(html`<span class=${isMinor ? "wide-only" : ""} style=${style}>${label}</span>`);
    }
    time.setHours(hour + (isWeek ? 24 : 6));
  }
  return html`
    <div class="lane axis muted small" aria-hidden="true">
      <div class="track">${ticks}<strong>Now</strong></div>
    </div>
  `;
}

function Lane(
  { info, period, times, chained }: {
    info: ScriptInfo;
    period: Period;
    times: Times;
    chained: Times;
  },
): View {
  const { name, title, paused, nextRun } = info.script;
  const spacing = 2 * period.hours * 3600 / SLOTS;
  const { data } = useLive<RunPage>(
    `runs?script=${encodeURIComponent(name)}&since=${period.hours}h&spacing=${spacing}&limit=1000`,
    (run) => run.script === name && run.state !== "running",
  );
  useStore(attention);
  const marks = new Map<string, View>();
  const put = (at: string, tone: string, label: string, run?: Run): void => {
    const position = positionOf(Date.parse(at), period);
    const key = `${Math.round(position * SLOTS)} ${tone}`;
    const shared = {
      key,
      class: `mark ${tone}`,
      title: `${label}, ${absoluteTime(at, "dated")}`,
      style: { left: `${position * 100}%` },
    };
    if (marks.has(key) || position < 0) return;
    marks.set(
      key,
      run
        ? html`<a ...${shared} href=${links.run(run.id)} tabindex=${
          run.state === "succeeded" ? -1 : 0
        }></a>`
        : html`<i ...${shared}></i>`,
    );
  };
  for (const run of data?.runs ?? []) {
    const { tone, label } = lookOfRun(run);
    const missedAt = run.missedSince &&
      Math.max(Date.parse(run.missedSince), period.now - period.hours * HOUR);
    put(
      missedAt ? new Date(missedAt).toISOString() : run.startedAt ?? run.createdAt,
      tone,
      label,
      run,
    );
  }
  for (const { at } of times) put(at, "due", "Due");
  for (const { script, at } of chained) put(at, "due chained", `After ${titleOf(script)}`);

  const isNear = nextRun && Date.parse(nextRun) - period.now < 6 * 24 * HOUR;
  const next = paused
    ? html`<span class="warn" title=${describePause(paused)}>Paused</span>`
    : nextRun &&
      html`<time datetime=${nextRun}>${absoluteTime(nextRun, isNear ? "near" : "dated")}</time>`;
  const start = !paused && describeStart(info.script);
  const holdUp = describeHoldUp(info);
  const link = html`<a href=${links.show(name)}>${title || name}</a>`;
  return html`
    <li class="lane">
      <div class="who">${link}<${ScriptState} info=${info} />
        ${holdUp && html`<p class="warn small">${holdUp}</p>`}</div>
      <div class="track">${[...marks.values()]}</div>
      <div class="when muted small">${next}${start && html`<p>${start}</p>`}</div>
    </li>
  `;
}

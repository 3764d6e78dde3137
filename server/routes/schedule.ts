import { z } from "@hono/zod-openapi";
import { Failure } from "../../engine/base/errors.ts";
import { formatInstant, nextOfAny } from "../../engine/calendar/next.ts";
import { despiteLock } from "../../engine/database.ts";
import { ALL_SCRIPTS } from "../../engine/runs/pauses.ts";
import type { Script } from "../../engine/scripts/script.ts";
import { visibleTo } from "../access/caller.ts";
import { actorOf, type App, type RequestContext } from "../context.ts";
import { readFields } from "../input/fields.ts";
import { INSTANT_FORMS, parseInstant } from "../input/instant.ts";
import { json, nameOf, route } from "../route.ts";
import { flag, Paused, Upcoming } from "../schemas.ts";
import type { Services } from "../services.ts";

const MAX_UPCOMING = 5000;
const MAX_SPREAD = 240;
const PauseBody = z.object({
  until: z.string().optional().describe(`When it ends: ${INSTANT_FORMS}`),
  reason: z.string().optional(),
});

export function addScheduleRoutes(app: App, { engine, views, settings, log }: Services): void {
  /** The first time in each of `count` equal stretches. All but `first` are without a random delay. */
  function spreadTimes({ header }: Script, first: number, last: number, count: number): number[] {
    const events = header.schedules.map(({ event }) => event);
    const times = new Set([first]);
    for (let stretch = 1; stretch < count; stretch++) {
      const from = first + Math.floor(stretch * (last - first) / count);
      const time = nextOfAny(events, from, settings.timeZone);
      if (time !== null && time <= last) times.add(time);
    }
    return [...times];
  }

  route(app, {
    method: "get",
    path: "/api/v1/upcoming",
    tag: "Schedule",
    summary: "List the scheduled times to come, soonest first",
    description:
      "At most 5,000, of which each script gets an equal share. Paused times are left out.",
    query: z.object({
      hours: z.coerce.number().positive().max(366 * 24).default(24),
      spread: flag.describe(
        "Of a script with too many times, give some from all over the period, not the first",
      ),
    }),
    responses: { 200: json("The times", Upcoming), 400: "hours is not above 0 and within a year" },
  }, (c, { hours, spread }) => {
    const last = Date.now() + hours * 3_600_000;
    const due = visibleTo(c.get("caller"), engine.scripts()).filter(({ name }) =>
      engine.upcoming(name, 1, last).length > 0
    );
    const share = Math.max(1, Math.floor(MAX_UPCOMING / due.length));
    const lists = due.map((script) => {
      const times = engine.upcoming(script.name, share + 1, last);
      const isCut = times.length > share;
      const [first = last] = times;
      return {
        script: script.name,
        isCut,
        times: isCut && spread === "true"
          ? spreadTimes(script, first, last, Math.min(share, MAX_SPREAD))
          : times,
      };
    });
    const upcoming = lists.flatMap(({ script, times }) =>
      times.slice(0, share).map((at) => ({ script, at }))
    )
      .sort((a, b) => a.at - b.at);
    return c.json(
      {
        upcoming: upcoming.slice(0, MAX_UPCOMING).map(({ script, at }) => ({
          script,
          at: formatInstant(at),
        })),
        truncated: upcoming.length > MAX_UPCOMING ||
          lists.some(({ isCut }) => isCut),
      } satisfies Upcoming,
    );
  });

  const targets = [
    [
      "/api/v1/scripts/{name}/pause",
      "a script's",
      (c: RequestContext) => engine.catalog.require(nameOf(c)).name,
    ],
    ["/api/v1/pause", "all", () => ALL_SCRIPTS],
  ] as const;
  const answer = (c: RequestContext, script: string): Response =>
    c.json({ paused: views.pause(script) } satisfies Paused);
  const responses = { 200: json("The pause that is in force now", Paused), 404: "No such script" };

  for (const [path, whose, scriptOf] of targets) {
    route(app, {
      method: "post",
      path,
      tag: "Schedule",
      summary: `Hold ${whose} automatic starts`,
      description:
        "Requests still start runs. Times during a pause are neither missed nor caught up.",
      body: { "application/json": { schema: PauseBody } },
      responses: { ...responses, 400: "until is no time to come" },
    }, async (c) => {
      const script = scriptOf(c);
      const fields = await readFields(c, ["until", "reason"]);
      const since = Date.now();
      const until = fields.until
        ? parseInstant("until", fields.until, { timeZone: settings.timeZone, direction: 1 })
        : null;
      if (until !== null && until <= since) {
        throw new Failure("bad-request", "until has passed already");
      }
      const by = c.get("caller").name;
      const pause = { by, reason: fields.reason ?? null, since, until };
      await despiteLock(() =>
        engine.audit.noteWith({ ...actorOf(c), action: "pause", script: script || null }, () => {
          engine.pauses.set(script, pause);
          return [!script && "All scripts", until && `Until ${formatInstant(until)}`, fields.reason]
            .filter(Boolean).join("; ");
        })
      );
      log.info("Paused", { script: script || undefined, user: by, ...fields });
      return answer(c, script);
    });

    route(app, {
      method: "delete",
      path,
      tag: "Schedule",
      summary: `Resume ${whose} automatic starts`,
      responses,
    }, async (c) => {
      const script = scriptOf(c);
      if (!engine.pauses.get(script)) return answer(c, script);
      await despiteLock(() =>
        engine.audit.noteWith({ ...actorOf(c), action: "resume", script: script || null }, () => {
          engine.pauses.resume(script);
          return script ? "" : "All scripts";
        })
      );
      log.info("Resumed", { script: script || undefined, user: c.get("caller").name });
      return answer(c, script);
    });
  }

  route(app, {
    method: "get",
    path: "/api/v1/pause",
    tag: "Schedule",
    summary: "Tell whether all scripts are paused",
    responses: { 200: responses[200] },
  }, (c) => answer(c, ALL_SCRIPTS));
}

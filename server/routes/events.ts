import { z } from "@hono/zod-openapi";
import type { Catalog } from "../../engine/scripts/catalog.ts";
import { type Caller, hasRole, maySee } from "../access/caller.ts";
import { isApprover, maySeeRun } from "../access/visible-runs.ts";
import type { App } from "../context.ts";
import { EventLog, type LoggedEvent } from "../event-log.ts";
import { UNBUFFERED } from "../output-response.ts";
import { bytes, route } from "../route.ts";
import type { Services } from "../services.ts";

const HEARTBEAT_MILLISECONDS = 10_000;
const MAX_BATCH = 100;
const HEADERS = { "Content-Type": "text/event-stream", "Cache-Control": "no-cache", ...UNBUFFERED };

export function addEventRoutes(app: App, { engine, authenticator, closing }: Services): void {
  // Made for the first subscriber: until then nobody has an id from which to ask for a replay.
  let log: EventLog | undefined;
  closing.addEventListener("abort", () => log?.appended.emit());

  /** Written only when the client reads, so a slow one holds nothing but its position. */
  function eventStream(
    subscriber: Caller,
    lastId: string | undefined,
    follows: boolean,
  ): ReadableStream<Uint8Array> {
    const events = log ??= new EventLog(engine);
    const cancelled = new AbortController();
    const encoder = new TextEncoder();
    let position = lastId === undefined ? events.end : events.positionOf(lastId);
    const frame = (type: string, data: unknown): string =>
      `event: ${type}\nid: ${events.idOf(position)}\ndata: ${JSON.stringify(data)}\n\n`;

    function nextFrames(caller: Caller): string {
      let frames = "";
      for (let count = 0; count < MAX_BATCH && position < events.end;) {
        const event = events.at(position);
        position = event ? position + 1 : events.end;
        if (!event) return frames + frame("reset", {});
        const data = dataFor(caller, event, engine.catalog);
        if (!data) continue;
        frames += frame(event.type, data);
        count++;
      }
      return frames;
    }

    return new ReadableStream({
      start(controller) {
        controller.enqueue(
          encoder.encode(`retry: 2000\n${position < 0 ? "\n" : frame("ready", {})}`),
        );
      },
      async pull(controller) {
        const beatAt = performance.now() + HEARTBEAT_MILLISECONDS;
        for (;;) {
          const caller = authenticator.refresh(subscriber);
          if (!hasRole(caller, "viewer")) return controller.close();
          const untilBeat = beatAt - performance.now();
          const frames = nextFrames(caller) || (untilBeat <= 0 ? ": heartbeat\n\n" : "");
          if (frames) return controller.enqueue(encoder.encode(frames));
          if (!follows) controller.enqueue(encoder.encode(`id: ${events.idOf(position)}\n\n`));
          if (closing.aborted || !follows) return controller.close();
          await events.appended.next(cancelled.signal, untilBeat);
          if (cancelled.signal.aborted) return;
        }
      },
      cancel: () => cancelled.abort(),
    });
  }

  route(app, {
    method: "get",
    path: "/api/v1/events",
    tag: "Runs",
    summary: "Follow changes to scripts and runs, as server-sent events",
    description:
      "The events are ready, run (a Run without params, results, its chain and notifications), " +
      "script ({name, change}) and reset. Last-Event-ID replays what was missed; where that is " +
      "no longer held, reset says to load the state again.",
    query: z.object({
      lastEventId: z.string().optional().describe("In place of the header"),
      follow: z.enum(["true", "false"]).optional().describe(
        "With false, it ends once it has caught up",
      ),
    }),
    responses: { 200: bytes("The stream", "text/event-stream") },
  }, (c, { lastEventId, follow }) => {
    const lastId = c.req.header("last-event-id") || lastEventId;
    return new Response(
      c.req.method === "HEAD" ? null : eventStream(c.get("caller"), lastId, follow !== "false"),
      {
        headers: HEADERS,
      },
    );
  });
}

/** Undefined if the caller is not to know. To one who has lost a script, it was removed. */
function dataFor(
  caller: Caller,
  event: LoggedEvent,
  catalog: Catalog,
): LoggedEvent["data"] | undefined {
  if (event.type === "run") {
    const { data } = event;
    // An approver hears of a request up to its decision.
    const isVisible = maySeeRun(caller, data, catalog.cached(data.script)?.header) ||
      (data.startedAt === null && data.attempt === 1 && isApprover(caller, data));
    return isVisible ? data : undefined;
  }
  const { name } = event.data;
  if (maySee(caller, name, catalog.cached(name)?.header)) return event.data;
  const hadIt = event.before && maySee(caller, name, event.before);
  return hadIt ? { name, change: "removed" } : undefined;
}

import { KINDS } from "../../engine/attention/checks.ts";
import type { Engine } from "../../engine/engine.ts";
import { FINAL_STATES } from "../../engine/execution/outcome.ts";
import { isFinished, type RunState } from "../../engine/run.ts";
import { visibleTo } from "../access/caller.ts";
import type { App } from "../context.ts";
import { bytes, route } from "../route.ts";
import type { Services } from "../services.ts";
import { attentionFor } from "./attention.ts";

/** Since this server started, as Prometheus expects of counters. */
interface Tally {
  byState: Partial<Record<RunState, number>>;
  /** Cumulative, one for each of BUCKETS. */
  buckets: number[];
  seconds: number;
  missed: number;
}

type Sample = [suffixAndLabels: string, value: number];

const BUCKETS = [0.1, 1, 10, 60, 600, 3600, Infinity];

export function addMetricsRoute(app: App, { engine, cache }: Services): void {
  const tallies = new Map<string, Tally>();
  const tallyOf = (script: string): Tally =>
    tallies.get(script) ?? { byState: {}, buckets: BUCKETS.map(() => 0), seconds: 0, missed: 0 };

  engine.recorder.changes.listen((run) => {
    if (!isFinished(run) || run.part) return;
    const tally = tallyOf(run.script);
    tallies.set(run.script, tally);
    tally.byState[run.state] = (tally.byState[run.state] ?? 0) + 1;
    tally.missed += run.missed?.times ?? 0;
    if (run.runningTime === null) return;
    const seconds = run.runningTime / 1000;
    tally.seconds += seconds;
    tally.buckets = tally.buckets.map((count, index) =>
      count + Number(seconds <= (BUCKETS[index] ?? 0))
    );
  });

  route(app, {
    method: "get",
    path: "/metrics",
    tag: "Server",
    summary: "Give metrics in Prometheus's text format",
    responses: { 200: bytes("The metrics of the scripts that the caller may see") },
  }, (c) => {
    const { queue } = engine.runner;
    const names = visibleTo(c.get("caller"), engine.scripts())
      .map(({ name }) => name);
    const each = (samples: (name: string, label: string) => Sample[]): Sample[] =>
      names.flatMap((name) => samples(name, `script="${name.replace(/["\\]/g, "\\$&")}"`));
    const gauge = (value: (name: string) => number): Sample[] =>
      each((name, label) => [[`{${label}}`, value(name)]]);

    const running = (name: string): number => queue.countsOf(name).running;
    const queued = (name: string): number => queue.countsOf(name).queued;
    const lastSuccess = (name: string): number =>
      (engine.history.summary(name)?.lastSuccessAt ?? 0) / 1000;
    const counts = each((name, label) => countSamples(tallyOf(name), label));
    const durations = each((name, label) => durationSamples(tallyOf(name), label));
    const depth: Sample = ["", engine.notifier.outbox.depth];
    const items = Object.groupBy(attentionFor(c.get("caller"), engine), ({ kind }) => kind);
    const attention = KINDS.map((kind): Sample => [`{kind="${kind}"}`, items[kind]?.length ?? 0]);
    const text = [
      family("runs_total", "counter", "Finished runs.", counts),
      family("run_duration_seconds", "histogram", "How long runs took.", durations),
      family(
        "missed_total",
        "counter",
        "Scheduled times that passed without a run.",
        gauge((name) => tallyOf(name).missed),
      ),
      family(
        "cache_hits_total",
        "counter",
        "Requests that Cache answered without a run of their own.",
        gauge((name) => cache.hits.get(name) ?? 0),
      ),
      family("runs_running", "gauge", "Runs that are going.", gauge(running)),
      family("runs_queued", "gauge", "Runs that wait to start.", gauge(queued)),
      family(
        "last_success_timestamp_seconds",
        "gauge",
        "End of the last success, or 0.",
        gauge(lastSuccess),
      ),
      family("outbox_depth", "gauge", "Notifications that are not yet delivered.", [depth]),
      family("attention", "gauge", "Items that need attention.", attention),
      ...engine.fleet ? workerFamilies(engine.fleet) : [],
    ].join("");
    return c.body(text, 200, { "Content-Type": "text/plain; version=0.0.4; charset=utf-8" });
  });
}

function workerFamilies(fleet: NonNullable<Engine["fleet"]>): string[] {
  const workers = fleet.list();
  const gauge = (key: "online" | "running" | "slots"): Sample[] =>
    workers.map((worker) => [`{worker="${worker.name}"}`, Number(worker[key])]);
  return [
    family("broker_connected", "gauge", "Whether the server reaches NATS.", [[
      "",
      Number(fleet.connected),
    ]]),
    family("worker_online", "gauge", "Whether the worker is heard from.", gauge("online")),
    family("worker_running", "gauge", "Runs that the worker has.", gauge("running")),
    family("worker_slots", "gauge", "Runs that the worker takes at once.", gauge("slots")),
  ];
}

/** Zeros are listed too, or increase() would miss each first failure. */
function countSamples({ byState }: Tally, label: string): Sample[] {
  return FINAL_STATES.map((state) => [`{${label},state="${state}"}`, byState[state] ?? 0]);
}

function durationSamples({ buckets, seconds }: Tally, label: string): Sample[] {
  return [
    ...BUCKETS.map((bound, index): Sample => [
      `_bucket{${label},le="${bound === Infinity ? "+Inf" : bound}"}`,
      buckets[index] ?? 0,
    ]),
    [`_sum{${label}}`, seconds],
    [`_count{${label}}`, buckets.at(-1) ?? 0],
  ];
}

function family(name: string, type: string, help: string, samples: Sample[]): string {
  return `# HELP webact_${name} ${help}\n# TYPE webact_${name} ${type}\n` +
    samples.map(([suffix, value]) => `webact_${name}${suffix} ${value}\n`).join("");
}

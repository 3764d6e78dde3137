import { isFinished, RUN_STATES, type RunState } from "../../engine/runs/run.ts";
import { maySee } from "../access/caller.ts";
import type { App } from "../context.ts";
import { bytes, route } from "../route.ts";
import type { Services } from "../services.ts";

/** Since this server started, as Prometheus expects of counters. */
interface Tally {
  byState: Partial<Record<RunState, number>>;
  /** Cumulative, one for each of BUCKETS. */
  buckets: number[];
  seconds: number;
}

type Sample = [suffixAndLabels: string, value: number];

const BUCKETS = [0.1, 1, 10, 60, 600, 3600, Infinity];
const FINAL_STATES = RUN_STATES.filter((state) => isFinished({ state }));

export function addMetricsRoute(app: App, { engine }: Services): void {
  const tallies = new Map<string, Tally>();
  const tallyOf = (script: string): Tally =>
    tallies.get(script) ?? { byState: {}, buckets: BUCKETS.map(() => 0), seconds: 0 };

  engine.recorder.changes.listen((run) => {
    if (!isFinished(run)) return;
    const tally = tallyOf(run.script);
    tallies.set(run.script, tally);
    tally.byState[run.state] = (tally.byState[run.state] ?? 0) + 1;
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
    const names = engine.scripts().filter(({ name, header }) => maySee(c.var.caller, name, header))
      .map(({ name }) => name);
    const each = (samples: (name: string, label: string) => Sample[]): Sample[] =>
      names.flatMap((name) => samples(name, `script="${name.replace(/["\\]/g, "\\$&")}"`));
    const gauge = (value: (name: string) => number): Sample[] =>
      each((name, label) => [[`{${label}}`, value(name)]]);

    const text = [
      family(
        "runs_total",
        "counter",
        "Finished runs.",
        each((name, label) =>
          // Zeros are listed too, or increase() would miss each first failure.
          FINAL_STATES.map((
            state,
          ) => [`{${label},state="${state}"}`, tallies.get(name)?.byState[state] ?? 0])
        ),
      ),
      family(
        "run_duration_seconds",
        "histogram",
        "How long runs took.",
        each((name, label) => {
          const { buckets, seconds } = tallyOf(name);
          return [
            ...BUCKETS.map((bound, index): Sample => [
              `_bucket{${label},le="${bound === Infinity ? "+Inf" : bound}"}`,
              buckets[index] ?? 0,
            ]),
            [`_sum{${label}}`, seconds],
            [`_count{${label}}`, buckets.at(-1) ?? 0],
          ];
        }),
      ),
      family(
        "runs_running",
        "gauge",
        "Runs that are going.",
        gauge((name) => queue.runningOf(name).length),
      ),
      family(
        "runs_queued",
        "gauge",
        "Runs that wait to start.",
        gauge((name) => queue.jobsOf(name).length - queue.runningOf(name).length),
      ),
      family(
        "last_success_timestamp_seconds",
        "gauge",
        "When the last successful run ended; 0 if none has.",
        gauge((name) => (engine.history.summary(name)?.lastSuccessAt ?? 0) / 1000),
      ),
      family("outbox_depth", "gauge", "Notifications that are not yet delivered.", [[
        "",
        engine.outbox.depth,
      ]]),
    ].join("");
    return c.body(text, 200, { "Content-Type": "text/plain; version=0.0.4; charset=utf-8" });
  });
}

function family(name: string, type: string, help: string, samples: Sample[]): string {
  return `# HELP webact_${name} ${help}\n# TYPE webact_${name} ${type}\n` +
    samples.map(([suffix, value]) => `webact_${name}${suffix} ${value}\n`).join("");
}

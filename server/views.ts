import { formatInstant } from "../engine/calendar/next.ts";
import { localDateTime } from "../engine/calendar/zone.ts";
import type { Engine } from "../engine/engine.ts";
import { takesWebhooks } from "../engine/header/fields.ts";
import type { Header } from "../engine/header/fields.ts";
import type { Param } from "../engine/header/param.ts";
import { usualDuration } from "../engine/history/history.ts";
import { isOwnedBy } from "../engine/history/run-filter.ts";
import { audienceOf } from "../engine/notify/audience.ts";
import type { NotifyEvent } from "../engine/notify/events.ts";
import { targetsOf } from "../engine/notify/targets.ts";
import { lastLine } from "../engine/output/excerpt.ts";
import { isFailure, type Run } from "../engine/run.ts";
import { ALL_SCRIPTS } from "../engine/runs/pauses.ts";
import { diagnose, type Diagnosed } from "../engine/scripts/diagnose.ts";
import { Links } from "../engine/scripts/links.ts";
import type { Script } from "../engine/scripts/script.ts";
import { warningsOnCallers } from "../engine/scripts/unknown-callers.ts";
import { type Caller, isGuest, mayRun, maySee } from "./access/caller.ts";
import { ownerOf } from "./access/visible-runs.ts";
import { guestsScript } from "./guest-views.ts";
import { runView } from "./run-view.ts";
import type * as Api from "./schemas.ts";
import type { ServerSettings } from "./settings.ts";

/** The engine's objects in the API's shapes. */
export class Views {
  constructor(
    private readonly engine: Engine,
    private readonly settings: Pick<ServerSettings, "timeZone" | "timeZoneDoubt" | "baseUrl">,
  ) {}

  run(run: Run, caller: Caller): Api.Run {
    return runView(this.engine, run, caller);
  }

  scriptInfo(script: Script, caller: Caller): Api.ScriptInfo {
    const whole = this.#script(script, caller);
    return caller.role === "guest"
      ? { script: guestsScript(whole, this.#ownCounts(script.name, caller)), output: null }
      : { script: whole, output: this.output(script.name) };
  }

  output(script: string): Api.Output | null {
    const summary = this.engine.history.summary(script);
    if (!summary) return null;
    const { last, runCount, runSuccess, recent } = summary;
    return {
      date: new Date(last.startedAt).toISOString(),
      returnCode: last.returnCode ?? -1,
      success: last.state === "succeeded",
      runningTime: last.runningTime,
      runCount,
      runSuccess,
      runId: String(last.id),
      state: last.state,
      recent,
      lastError: isFailure(last.state) ? this.#lastError(last.id) : null,
      usualTime: usualDuration(summary),
    };
  }

  /** The pause that holds the script, or with ALL_SCRIPTS, that of all. */
  pause(script: string): Api.Pause | null {
    const pause = this.engine.pauses.holding(script);
    if (!pause) return null;
    const { since, until } = pause;
    return {
      ...pause,
      since: new Date(since).toISOString(),
      until: until === null ? null : formatInstant(until),
      all: pause === this.engine.pauses.get(ALL_SCRIPTS),
    };
  }

  /** Never 0 while a run is going, since 0 means idle. */
  executing(script: string): number {
    const startedAt = this.engine.runner.queue.runningOf(script)[0]?.run.startedAt;
    return startedAt ? Math.max(1, Date.now() - startedAt) : 0;
  }

  problems(script: Diagnosed): Api.Problem[] {
    const { catalog } = this.engine;
    const config = this.engine.config();
    const isDraft = script.header !== catalog.cached(script.name)?.header;
    const problems: Api.Problem[] = diagnose(script, {
      ...config,
      timeZoneDoubt: this.settings.timeZoneDoubt,
      now: Date.now(),
      links: isDraft ? new Links([...catalog.list(), script]) : Links.of(catalog.list()),
    }).map(({ blocks: _, ...problem }) => problem);
    if (script.header.namedCallers.length === 0) return problems;
    const warnings = warningsOnCallers(script.header, config.callers);
    return [...problems, ...warnings].sort((a, b) => a.line - b.line);
  }

  /** For one who is writing the script: with a fresh look for its `Needs`. */
  async problemsNow(script: Diagnosed): Promise<Api.Problem[]> {
    const problems = [
      ...this.problems(script),
      ...await this.engine.needs.problemsOf(script.header),
    ];
    return problems.sort((a, b) => a.line - b.line);
  }

  /** As a run would name them. */
  #tells(header: Header): Api.Script["tells"] {
    const labelsOf = (state: "succeeded" | "failed", event: NotifyEvent): string[] => {
      const targets = targetsOf(
        audienceOf({ state }, event, header, this.engine.notifier.settings.notify),
      );
      return [...new Set(targets.map(({ label }) => label))];
    };
    return { success: labelsOf("succeeded", "outcome"), failure: labelsOf("failed", "failure") };
  }

  #sees(caller: Caller, script: string): boolean {
    return maySee(caller, script, this.engine.catalog.cached(script)?.header);
  }

  #lastError(id: number): string | null {
    const { history, output } = this.engine;
    const run = history.get(id);
    if (!run) return null;
    // A timeout explains more than whatever the script last complained of.
    return (run.state === "failed" ? lastLine(output.stored(run, "stderr")) : undefined) ??
      run.reason ??
      lastLine(output.stored(run, "stdout")) ?? null;
  }

  #requestsFor(script: string): Run[] {
    return this.engine.approvals.waiting().filter((run) => run.script === script);
  }

  #ownCounts(script: string, caller: Caller): Pick<Api.Script, "executing" | "running" | "queued"> {
    const runs = [
      ...this.engine.runner.queue.jobsOf(script).map(({ run }) => run),
      ...this.#requestsFor(script),
    ]
      .filter((run) => isOwnedBy(run, ownerOf(caller)));
    const starts = runs.flatMap(({ startedAt }) => startedAt ?? []);
    return {
      executing: starts.length > 0 ? Math.max(1, Date.now() - Math.min(...starts)) : 0,
      running: starts.length,
      queued: runs.length - starts.length,
    };
  }

  #script(script: Script, caller: Caller): Api.Script {
    const { name, lastModified, header } = script;
    const nextRun = this.engine.nextRun(name);
    const { running, queued } = this.engine.runner.queue.countsOf(name);
    const isAdmin = caller.role === "admin";
    const after = (on: string): string[] =>
      header.after.filter((link) =>
        link.on === on && (link.script === "*" || this.#sees(caller, link.script))
      ).map((link) => link.script);
    return {
      name,
      title: header.title,
      confirm: header.confirm,
      preview: header.preview ? true : undefined,
      approve: header.approve?.names,
      category: header.categories,
      lastModified,
      description: header.description,
      schedule: header.schedules[0]?.text ?? "",
      schedules: header.schedules.map(({ text }) => text),
      scheduledAt: nextRun === null ? "" : localDateTime(nextRun, this.settings.timeZone),
      nextRun: nextRun === null ? null : formatInstant(nextRun),
      executing: this.executing(name),
      running,
      queued: queued + (header.approve ? this.#requestsFor(name).length : 0),
      enabled: header.enabled,
      randomDelay: header.randomDelay || null,
      after: after("success"),
      afterFailure: after("failure"),
      env: isAdmin && Object.keys(header.env).length > 0 ? header.env : undefined,
      workingDirectory: isAdmin && header.workingDirectory || undefined,
      paused: this.pause(name),
      missed: this.engine.history.hasMissed(name),
      namesCaller: isGuest(caller) && mayRun(caller, name, header) || undefined,
      public: header.access === "public",
      webhook: takesWebhooks(header)
        ? `${this.settings.baseUrl ?? "/"}api/v1/scripts/${encodeURIComponent(name)}/run`
        : null,
      runOn: header.runOn?.label ?? null,
      runOnAll: header.runOn?.all && { atOnce: header.runOn.atOnce ?? null },
      concurrency: header.concurrency,
      lock: header.lock,
      timeout: header.timeout || null,
      warnAfter: header.warnAfter || undefined,
      expect: header.expect || undefined,
      tells: this.#tells(header),
      notifyMail: header.notifyMail[0]?.address ?? "",
      notifyErrorMail: header.notifyErrorMail[0]?.address ?? "",
      params: header.params.map(paramView),
      problems: this.problems(script),
    };
  }
}

export function paramView(param: Param): Api.Param {
  const { name, format, checked, required, choices, min, max, pattern, label, help } = param;
  if (!checked) return { name, format };
  const unlessSecret = format === "Password" ? {} : { default: param.default, pattern };
  const hasDefault = Boolean(param.default);
  const listed = param.choicesFrom ? true : undefined;
  return {
    name,
    format,
    required,
    choices,
    listed,
    hasDefault,
    min,
    max,
    label,
    help,
    ...unlessSecret,
  };
}

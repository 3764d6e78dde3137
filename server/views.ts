import { formatInstant } from "../engine/calendar/next.ts";
import { localDateTime } from "../engine/calendar/zone.ts";
import type { Engine } from "../engine/engine.ts";
import type { Summary } from "../engine/history/history.ts";
import { reportOf } from "../engine/history/report.ts";
import type { Run } from "../engine/history/run.ts";
import { diagnose } from "../engine/scripts/diagnose.ts";
import type { Param } from "../engine/scripts/param.ts";
import type { Script } from "../engine/scripts/script.ts";
import type * as Api from "./schemas.ts";
import type { AccessSettings, ServerSettings } from "./settings.ts";

interface Rendered {
  summary: Summary | undefined;
  nextRun: number | null;
  secrets: AccessSettings["secrets"];
  json: string;
}

/** The engine's objects in the API's shapes. */
export class Views {
  readonly #rendered = new WeakMap<Script, Rendered>();

  constructor(
    private readonly engine: Engine,
    private readonly zone: Pick<ServerSettings, "timeZone" | "timeZoneDoubt">,
    private readonly access: { readonly settings: AccessSettings },
  ) {}

  run(run: Run): Api.Run {
    return { ...reportOf(run), notifications: this.engine.outbox.statusOf(run.id) };
  }

  /** A ScriptInfo as JSON. That of an idle script is kept until something in it changes. */
  scriptJson(script: Script): string {
    const summary = this.engine.history.summary(script.name);
    const nextRun = this.engine.nextRun(script.name);
    const { secrets } = this.access.settings;
    const idle = this.engine.runner.queue.jobsOf(script.name).length === 0;
    const kept = idle ? this.#rendered.get(script) : undefined;
    if (kept && kept.summary === summary && kept.nextRun === nextRun && kept.secrets === secrets) {
      return kept.json;
    }
    const info: Api.ScriptInfo = {
      script: this.#script(script, nextRun),
      output: this.output(script.name),
    };
    const json = JSON.stringify(info);
    if (idle) this.#rendered.set(script, { summary, nextRun, secrets, json });
    return json;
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
    };
  }

  /** Never 0 while a run is going, since 0 means idle. */
  executing(script: string): number {
    const startedAt = this.engine.runner.queue.runningOf(script)[0]?.run.startedAt;
    return startedAt ? Math.max(1, Date.now() - startedAt) : 0;
  }

  problems(script: Pick<Script, "header" | "fileProblem">): Api.Problem[] {
    const { secrets } = this.access.settings;
    return diagnose(script, { ...this.zone, now: Date.now(), secrets });
  }

  #script(script: Script, nextRun: number | null): Api.Script {
    const { name, lastModified, header } = script;
    return {
      name,
      category: header.categories,
      lastModified,
      description: header.description,
      schedule: header.schedules[0]?.text ?? "",
      schedules: header.schedules.map(({ text }) => text),
      scheduledAt: nextRun === null ? "" : localDateTime(nextRun, this.zone.timeZone),
      nextRun: nextRun === null ? null : formatInstant(nextRun),
      executing: this.executing(name),
      ...this.engine.runner.queue.countsOf(name),
      enabled: header.enabled,
      public: header.access === "public",
      concurrency: header.concurrency,
      timeout: header.timeout || null,
      notifyMail: header.notifyMail[0]?.address ?? "",
      notifyErrorMail: header.notifyErrorMail[0]?.address ?? "",
      params: header.params.map(paramView),
      problems: this.problems(script),
    };
  }
}

function paramView(param: Param): Api.Param {
  const { name, format, checked, required, choices, min, max, pattern, help } = param;
  if (!checked) return { name, format };
  const unlessSecret = format === "Password" ? {} : { default: param.default, pattern };
  const hasDefault = Boolean(param.default);
  return { name, format, required, choices, hasDefault, min, max, help, ...unlessSecret };
}

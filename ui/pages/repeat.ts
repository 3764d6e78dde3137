import type { Parts, Run, Script } from "../../server/schemas.ts";
import { counted, someOf } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { useLive } from "../lib/use-live.ts";
import { Notice, Pending } from "../parts/notice.ts";
import { RunForm } from "../run-form/run-form.ts";

/** The form, filled in from the run, for the workers where that did not succeed or for the same. */
export function linkToRepeat({ script, id }: Run, workers?: "failed" | "same"): string {
  return `${links.show(script)}?again=${id}${workers ? `-${workers}` : ""}`;
}

/** Null for a run that was not limited to some workers. */
export function limitOf({ partOf, worker, onlyOn }: Run): string[] | null {
  return partOf && worker ? [worker] : onlyOn;
}

/** `again` is what `linkToRepeat` has put in the address. */
export function RepeatForm({ script, again }: { script: Script; again: string }): View {
  const [id = "", workers] = again.split("-");
  const path = `runs/${encodeURIComponent(id)}`;
  const { data: earlier, error } = useLive<Run>(path);
  const parts = useLive<Parts>(workers === "failed" ? `${path}/parts` : undefined);
  const onlyOn = workers === "failed"
    ? parts.data?.groups.filter(({ state }) => state !== "succeeded")
      .flatMap(({ parts }) => parts.map(({ worker }) => worker))
    : workers && earlier
    ? limitOf(earlier) ?? []
    : undefined;
  const toAll = html`<a href="${links.show(script.name)}?again=${id}">Use all its workers</a>`;
  // Where the workers are not known there is no form, since that would run on all.
  if (workers && !(earlier && onlyOn?.length)) {
    const fault = error ?? parts.error ?? (earlier && onlyOn && `Run #${id} leaves no worker.`);
    return fault ? html`<${Notice}>${fault} ${toAll}<//>` : html`<${Pending} />`;
  }
  if (!earlier && !error) return html`<${Pending} />`;

  const missing = [
    ...earlier?.omittedParams ?? [],
    ...earlier?.extraArguments ? ["its extra arguments"] : [],
  ].join(", ");
  const note = `Filled in from run #${id}. Not kept, so enter again: ${missing}.`;
  const limit = onlyOn && `Only on ${counted(onlyOn.length, "worker")}: ${someOf(onlyOn)}. `;
  return html`
    ${limit && html`<${Notice} tone="quiet" children=${[limit, toAll]} />`}
    ${missing && html`<${Notice} tone="quiet" children=${note} />`}
    <${RunForm} script=${script} values=${earlier?.params} onlyOn=${onlyOn} />
  `;
}

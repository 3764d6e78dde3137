import type { Run } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { PlainOutput } from "../output/plain-output.ts";
import { Notice, Pending } from "../parts/notice.ts";
import { Badge, isActive, STATES } from "../parts/state.ts";

/** A request's preview, live, and whether that leaves the way to a yes open. */
export function usePreview({ approval }: Run): { view: View; allowsYes: boolean } {
  const id = approval?.preview ?? undefined;
  const { data: run, error, status, reload } = useLive<Run>(id && `runs/${id}`);
  const isGoing = run !== undefined && status !== 404 && isActive(run.state);
  usePolling(() => isGoing && reload(), 500);
  const section = (content: View, allowsYes = false): { view: View; allowsYes: boolean } => ({
    view: html`<section class="stack preview-of"><h2>What it would do</h2>${content}</section>`,
    allowsYes,
  });
  const working = html`
    <p role="status">
      <${Badge} ...${STATES.running} label="Finding out…" />
    </p>
  `;

  if (approval?.previewFault) {
    return section(html`<${Notice}>The preview could not be started: ${approval.previewFault}<//>`);
  }
  if (!id) {
    return approval?.hasPreview ? section(working) : { view: null, allowsYes: true };
  }
  if (status === 404) {
    return section(html`<${Notice} tone="warn">The preview is no longer kept.<//>`, true);
  }
  if (!run) return section(html`<${Pending} error=${error} retry=${reload} />`);
  const succeeded = run.state === "succeeded";
  const state = succeeded
    ? run.stdoutBytes + run.stderrBytes === 0 &&
      html`<p class="muted">The preview printed nothing.</p>`
    : isActive(run.state)
    ? working
    : html`<${Notice}>The preview failed.<//>`;
  return section(html`${state}<${PlainOutput} key=${id} run=${run} />`, succeeded);
}

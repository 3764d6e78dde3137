import type { RunPage } from "../../server/schemas.ts";
import { askerOf, titleOfRun } from "../approval/decision.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { useLive, usePolling } from "../lib/use-live.ts";
import { Icon } from "../parts/icon.ts";
import { Pending } from "../parts/notice.ts";
import { Time } from "../parts/time.ts";

/** What waits for a guest's decision. The runs have the titles, which the items of attention lack. */
export function Requests(): View {
  const { data, error, reload } = useLive<RunPage>("runs?state=queued&limit=1000");
  usePolling(reload);
  const items = data?.runs.filter(({ approval }) => approval?.mayApprove).toReversed().map((run) =>
    html`
      <li class="card" key=${run.id}>
        <div class="grow">
          <h2><a href=${links.run(run.id)}>${titleOfRun(run)}</a></h2>
          <p class="muted">${askerOf(run)} · <${Time} at=${run.createdAt} /></p>
        </div>
        <${Icon} name="chevron" />
      </li>
    `
  );
  return html`
    <section class="stack requests">
      <h1>Waiting for your approval</h1>
      ${items
        ? html`<ul class="plain stack buttons">${items}</ul>`
        : html`<${Pending} error=${error} retry=${reload} />`}
    </section>
  `;
}

import type { Run } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { isGuest } from "../lib/session.ts";
import { Notice } from "../parts/notice.ts";
import { Time } from "../parts/time.ts";
import { usePreview } from "./preview.ts";

/** On a run's page: the preview while it waits, and then who said yes. A no is the run's reason. */
export function ApprovalNote({ run }: { run: Run }): View {
  const { state, by, at, comment, preview } = run.approval ?? {};
  if (state === "pending") return html`<${Waiting} run=${run} />`;
  const link = preview && !isGuest() && html`<a href=${links.run(preview)}>See the preview</a>`;
  const time = at && html`<${Time} at=${at} />`;
  const text = [`Approved by ${by}, `, time, comment ? `: ${comment} ` : "", link];
  return state === "approved" && html`<${Notice} tone="quiet" children=${text} />`;
}

function Waiting({ run }: { run: Run }): View {
  return usePreview(run).view;
}

import type { LogWindow, Run } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { links } from "../lib/router.ts";
import { useLive } from "../lib/use-live.ts";
import { Notice } from "../parts/notice.ts";

/** The line that most likely says why the run failed. Beside binary output, only stderr is read. */
export function ErrorNotice({ run, hasLog }: { run: Run; hasLog: boolean }): View {
  const { data } = useLive<LogWindow>(
    `runs/${run.id}/log/window?error=true${hasLog ? "" : "&stream=stderr"}`,
  );
  if (!data?.error) return null;
  const { stream, text, guessed, last } = data.error;
  const href = `${links.run(run.id)}?view=${hasLog ? "log" : "stderr"}&line=${data.line}`;
  const label = `Go to line ${data.line?.toLocaleString("en")}`;
  // The address may be this one already, and the log scrolled away since.
  const reveal = (): void => {
    if (location.hash === href) {
      document.querySelector(".wanted")?.scrollIntoView({ block: "center" });
    }
  };
  const content = html`
    ${guessed && `Last on ${stream}: `}
    <a class="cause" href=${href} onClick=${reveal}>
      <code>${text}</code> <span>${label}</span>
    </a>
    ${last && html`<p class="muted small">Last on stderr: <code>${last}</code></p>`}
  `;
  return html`<${Notice} children=${content} />`;
}

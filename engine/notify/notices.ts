import { Buffer } from "node:buffer";
import type { Recipients } from "../header/fields.ts";
import type { RunReport } from "../history/report.ts";
import { jsonReport, type Origin } from "./compose.ts";
import type { Message } from "./formats.ts";

/** What a recipient is told of one item that needs attention. */
export interface Notice {
  phase: "new" | "still" | "over";
  kind: string;
  script?: string;
  run?: number;
  message: string;
  detail?: string;
  since: number;
  /** The script's. Without them it is for the channels of `notify.attention`, but for `channel`. */
  recipients?: Partial<Recipients>;
  channel?: string;
}

const OPENINGS = { new: "", still: "Still: ", over: "Over: " };
const ENDS = {
  new: "needs attention",
  still: "still needs attention",
  over: "no longer needs attention",
};
/** Chats cut a longer text at its start. */
const CHAT_BYTES = 950;
const MAX_REPORTED = 1000;

/** One message of all that one recipient is to hear now. `text` is uncut, for mail. */
export function digestOf(
  notices: readonly [Notice, ...Notice[]],
  { appName, baseUrl }: Origin,
  run: RunReport | null,
): Message & { text: string } {
  const [first] = notices;
  const lasting = notices.filter(({ phase }) => phase !== "over").length;
  const what = notices.length === 1
    ? `${first.script ?? appName} ${ENDS[first.phase]}: ${first.kind}`
    : [
      lasting > 0 && `${lasting} ${lasting === 1 ? "item needs" : "items need"} attention`,
      lasting < notices.length &&
      `${notices.length - lasting} no longer${lasting ? "" : " need attention"}`,
    ].filter(Boolean).join(", ");
  const headline = `[${appName}] ${what}`.replace(/\s+/g, " ");
  const page = notices.length === 1 && first.script
    ? `#/show/${encodeURIComponent(first.script)}`
    : "";
  const link = baseUrl && `${baseUrl}app${page}`;
  const output = fitted(linesOf(notices, 5));
  return {
    subject: headline,
    headline,
    output,
    text: [headline, ...linesOf(notices, MAX_REPORTED), link].filter(Boolean).join("\n\n") + "\n",
    link,
    isUrgent: lasting > 0,
    report: {
      ...jsonReport(`${headline}. ${output}`.replace(/\s+/g, " "), link, run),
      attention: notices.slice(0, MAX_REPORTED).map((notice) => ({
        kind: notice.kind,
        script: notice.script ?? null,
        run: notice.run?.toString() ?? null,
        message: notice.detail ?? notice.message,
        since: new Date(notice.since).toISOString(),
        over: notice.phase === "over",
      })),
    },
  };
}

/** One for each cause, with the scripts that it concerns. */
function linesOf(notices: readonly Notice[], most: number): string[] {
  const causes = Map.groupBy(
    notices,
    ({ phase, detail, message }) => `${phase} ${detail ?? message}`,
  );
  const lines = [...causes.values()].flatMap(([first, ...others]) => {
    if (!first) return [];
    const names = [...new Set([first, ...others].flatMap(({ script }) => script ?? []))];
    const more = names.length > most ? ` and ${names.length - most} more` : "";
    const who = names.length > 0 ? `${names.slice(0, most).join(", ")}${more}: ` : "";
    return OPENINGS[first.phase] + who + (first.detail ?? first.message);
  });
  return lines.length > MAX_REPORTED ? [...lines.slice(0, MAX_REPORTED), "…"] : lines;
}

function fitted(lines: readonly string[]): string {
  let used = 0;
  const kept = lines.filter((line, index) =>
    (used += Buffer.byteLength(line) + 1) <= CHAT_BYTES || index === 0
  );
  const more = lines.length - kept.length;
  return [...kept, ...more > 0 ? [`… and ${more} more`] : []].join("\n");
}

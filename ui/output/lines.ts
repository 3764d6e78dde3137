import { h } from "preact";
import type { LogWindow } from "../../server/schemas.ts";
import type { View } from "../lib/html.ts";
import { type Span, toSpans } from "./terminal.ts";

const MAX_PIECES = 40;
const clock = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });

/** One element a line, with its number, its stream and, if asked for, its time. */
export function linesOf(
  { pieces, firstLine, line: wanted }: LogWindow,
  { times, q }: { times: boolean; q: string },
): View[] {
  const origins: { time: string; isError: boolean }[] = [];
  let isOpen = false;
  for (const { time, stream, text } of pieces) {
    for (const part of text.match(/[^\n]*\n|[^\n]+/g) ?? []) {
      const begun = isOpen ? origins.pop() : undefined;
      origins.push({
        time: begun?.time ?? time,
        isError: stream === "stderr" || Boolean(begun?.isError),
      });
      isOpen = !part.endsWith("\n");
    }
  }

  const contents: View[][] = [[]];
  for (const span of toSpans(pieces.map(({ text }) => text).join(""))) {
    for (const text of span.text.match(/[^\n]*\n|[^\n]+/g) ?? []) {
      contents.at(-1)?.push(render({ ...span, text }, q));
      if (text.endsWith("\n")) contents.push([]);
    }
  }

  return origins.map(({ time, isError }, index) => {
    const number = firstLine === null ? undefined : firstLine + index;
    const classes = ["line", isError && "stderr", number === wanted && "wanted"].filter(Boolean)
      .join(" ");
    const stamp = times &&
      h("time", { dateTime: time }, `${clock.format(new Date(time))}${time.slice(19, 23)} `);
    return h("span", { "class": classes, "data-number": number }, stamp, contents[index]);
  });
}

function render({ text, classes, style }: Span, q: string): View {
  // Every other piece is what was searched for.
  const pieces = q
    ? text.split(new RegExp(`(${q.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")})`, "i"))
    : [text];
  const content = pieces.length > MAX_PIECES
    ? text
    : pieces.map((piece, index) => index % 2 ? h("mark", null, piece) : piece);
  return classes ? h("span", { class: classes, style }, content) : content;
}

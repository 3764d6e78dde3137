import { h } from "preact";
import type { LogWindow } from "../../server/schemas.ts";
import type { View } from "../lib/html.ts";
import { type Span, toSpans } from "./terminal.ts";

const MAX_MARKS = 20;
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

  const contents: Span[][] = [[]];
  for (const span of toSpans(pieces.map(({ text }) => text).join(""))) {
    for (const text of span.text.match(/[^\n]*\n|[^\n]+/g) ?? []) {
      contents.at(-1)?.push({ ...span, text });
      if (text.endsWith("\n")) contents.push([]);
    }
  }

  const pattern = q ? new RegExp(q.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"), "gi") : undefined;
  return origins.map(({ time, isError }, index) => {
    const number = firstLine === null ? undefined : firstLine + index;
    const classes = ["line", isError && "stderr", number === wanted && "wanted"].filter(Boolean)
      .join(" ");
    const stamp = times &&
      h("time", { dateTime: time }, `${clock.format(new Date(time))}${time.slice(19, 23)} `);
    return h(
      "span",
      { "class": classes, "data-number": number },
      stamp,
      marked(contents[index] ?? [], pattern),
    );
  });
}

/** A line's spans, with marks on what was searched for, which may reach over several. */
function marked(spans: Span[], pattern: RegExp | undefined): View[] {
  const found = pattern ? [...spans.map(({ text }) => text).join("").matchAll(pattern)] : [];
  const edges = found.slice(0, MAX_MARKS).flatMap((
    { index, 0: text },
  ) => [index, index + text.length]);
  let offset = 0;
  return spans.map(({ text, classes, style }) => {
    const cuts = [0, ...edges.map((edge) => Math.max(0, edge - offset))];
    offset += text.length;
    // Every other piece is what was searched for.
    const content = cuts.map((cut, index) => {
      const piece = text.slice(cut, cuts[index + 1]);
      return piece && index % 2 ? h("mark", null, piece) : piece || null;
    });
    return classes ? h("span", { class: classes, style }, content) : content;
  });
}

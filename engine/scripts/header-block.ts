export interface BlockLine {
  number: number;
  text: string;
}

export type HeaderBlock =
  | { kind: "none" }
  | { kind: "unclosed" | "unopened"; line: number }
  | { kind: "found"; line: number; lines: BlockLine[] };

const OPENING = /<webact>/i;
const CLOSING = /<\/webact>/i;

/** The lines between the header's tags, without the comment prefix. `text` has LF line ends. */
export function findHeaderBlock(text: string): HeaderBlock {
  const lines = text.split("\n");
  // A line with both tags only talks about headers, unless it tries to be one.
  const isMention = (line: string): boolean =>
    OPENING.test(line) && CLOSING.test(line) && !/<webact>\s*\w+\s*:/i.test(line);
  const opening = lines.findIndex((line) => OPENING.test(line) && !isMention(line));
  const closing = lines.findIndex((line, index) =>
    index > opening && CLOSING.test(line) && !isMention(line)
  );
  const openingLine = lines[opening];
  if (openingLine === undefined) {
    return closing < 0 ? { kind: "none" } : { kind: "unopened", line: closing + 1 };
  }
  if (closing < 0) return { kind: "unclosed", line: opening + 1 };

  const prefix = openingLine.slice(0, openingLine.search(OPENING));
  // Text that shares a line with a tag is kept, so that a key there is not silently lost.
  const inside = [
    openingLine.slice(prefix.length + "<webact>".length),
    ...lines.slice(opening + 1, closing + 1).map((line) => withoutPrefix(line, prefix)),
  ];
  return {
    kind: "found",
    line: opening + 1,
    lines: inside
      .map((line, index) => ({
        number: opening + 1 + index,
        text: index === inside.length - 1 ? line.replace(/<\/webact>.*/i, "") : line,
      }))
      .filter(({ text }, index) => (index > 0 && index < inside.length - 1) || /\p{L}/u.test(text)),
  };
}

function withoutPrefix(line: string, prefix: string): string {
  if (line.startsWith(prefix)) return line.slice(prefix.length);
  // Editors strip the trailing space of an otherwise empty comment line.
  const mark = prefix.trim();
  const unindented = line.trimStart();
  return mark !== "" && unindented.startsWith(mark) ? unindented.slice(mark.length) : line;
}

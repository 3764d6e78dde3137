// deno-lint-ignore-file no-control-regex
import Anser from "anser";

export interface Span {
  text: string;
  classes: string;
  /** Colours beyond the sixteen that the theme defines. */
  style?: { color?: string; backgroundColor?: string };
}

const COLOUR = /\x1b\[[\d;]*m/g;
const OTHER_ESCAPES =
  /\x1b(?:\[(?![\d;]*m)[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]+[0-~]|[0-Z\\^-~])/g;
const UNFINISHED_ESCAPE = /\x1b(?:\[[0-?]*|\][^\x07\n]{0,4096})?$/;
/** Beyond this many colour changes, the elements cost more than the colours are worth. */
const MAX_SPANS = 12_000;

/** Output as a terminal would leave it. An escape that is not whole yet is held back. */
export function toSpans(output: string): Span[] {
  const text = output
    // Progress bars use "go to column 1" as they use a carriage return.
    .replace(/\x1b\[[01]?G/g, "\r")
    .replace(OTHER_ESCAPES, "")
    .replace(UNFINISHED_ESCAPE, "")
    .split("\n").map(lastState).join("\n");
  if ((text.match(COLOUR)?.length ?? 0) > MAX_SPANS) {
    return [{ text: text.replace(COLOUR, ""), classes: "" }];
  }

  return Anser.ansiToJson(text, { use_classes: true, remove_empty: true }).map((entry) => {
    const [color, backgroundColor] = [
      rgbOf(entry.fg, entry.fg_truecolor),
      rgbOf(entry.bg, entry.bg_truecolor),
    ];
    const classes = [
      entry.fg,
      entry.bg && `${entry.bg}-bg`,
      ...entry.decorations.map((name) => `ansi-${name}`),
    ];
    return {
      text: entry.content,
      // A theme has one legible shade of each colour.
      classes: classes.filter(Boolean).join(" ").replaceAll("bright-", ""),
      style: color || backgroundColor ? { color, backgroundColor } : undefined,
    };
  });
}

/** A line's text after its last carriage return, in the colour that it was left in. */
function lastState(line: string): string {
  if (!line.includes("\r")) return line;
  const states = line.split("\r");
  const last = states.findLastIndex((state) => state.replace(COLOUR, "") !== "");
  const earlierColours = states.slice(0, Math.max(0, last)).join("").match(COLOUR) ?? [];
  return earlierColours.slice(-8).join("") + states.slice(Math.max(0, last)).join("");
}

/** xterm's 256 colours are sixteen named ones, a 6×6×6 cube and 24 greys. */
function rgbOf(name: string | null, trueColour: string | null): string | undefined {
  if (name === "ansi-truecolor") return `rgb(${trueColour})`;
  const index = Number(/^ansi-palette-(\d+)$/.exec(name ?? "")?.[1]);
  if (Number.isNaN(index)) return undefined;
  const level = (step: number): number => step === 0 ? 0 : 55 + step * 40;
  const channels = [36, 6, 1].map((place) =>
    index >= 232 ? 8 + (index - 232) * 10 : level(Math.floor((index - 16) / place) % 6)
  );
  return `rgb(${channels.join(", ")})`;
}

import type { Database } from "../database.ts";
import type { StreamName } from "../execution/outcome.ts";
import { around } from "../output/excerpt.ts";
import type { OutputFiles } from "../output/output.ts";
import type { Run } from "../run.ts";
import { searchedPartOf, searchTextOf } from "./search.ts";

export interface MatchingLine {
  /** Null for a parameter or an upload's name. */
  stream: StreamName | null;
  text: string;
}

const MAX_CHARACTERS = 160;

/**
 * Why a search found the run. The words are the index's, which has no passwords and breaks a line
 * where one was. The run's own text only gives them back their letter case.
 */
export function matchingLine(
  { database, output }: { database: Database; output: OutputFiles },
  run: Run,
  q: string,
): MatchingLine | undefined {
  const wanted = q.toLowerCase();
  const row = database.get<{ text: string }>(
    "SELECT text FROM search WHERE rowid = CAST(? AS INTEGER)",
    run.id,
  );
  const indexed = row?.text ?? searchTextOf(output, run);
  const pieces = new Set(indexed.split("\n").filter((piece) => piece.includes(wanted)));
  const { values, uploads = [] } = run.params;
  const given = [
    ...Object.entries(values).map((entry) => entry.join("=")),
    ...uploads.map(({ filename }) => filename),
  ];
  for (const stream of ["stderr", "stdout", null] as const) {
    const source = stream ? searchedPartOf(output, run, stream) : given.join("\n");
    for (const line of source.split("\n")) {
      const text = line.toLowerCase().includes(wanted) && indexedPartOf(line, pieces)?.trim();
      if (text) {
        return { stream, text: around(text, text.toLowerCase().indexOf(wanted), MAX_CHARACTERS) };
      }
    }
  }
}

function indexedPartOf(line: string, pieces: ReadonlySet<string>): string | undefined {
  const lower = line.toLowerCase();
  if (pieces.has(lower)) return line;
  const piece = pieces.values().find((piece) => lower.includes(piece));
  if (piece === undefined) return undefined;
  const start = lower.indexOf(piece);
  const original = line.slice(start, start + piece.length);
  // Some letters change their length with their case.
  return original.toLowerCase() === piece ? original : piece;
}

import type { Outcome, StreamName } from "../../execution/outcome.ts";
import { lastLine } from "../../output/excerpt.ts";
import type { OutputFiles } from "../../output/output.ts";
import { mayHavePasswords, type Run } from "../../run.ts";
import type { Job } from "../job.ts";

const MAX_CAUSES = 10;
const MAX_NAMES = 50;

/** How a parent run has ended, given its parts' last attempts. */
export function verdictOn(
  parts: readonly Run[],
  { run, stopSignal, passwords }: Job,
  output: OutputFiles,
): Outcome {
  const unsuccessful = parts.filter(({ state }) => state !== "succeeded");
  if (unsuccessful.length === 0) {
    return { state: "succeeded", returnCode: parts[0]?.returnCode ?? 0 };
  }
  if (stopSignal.aborted) return stopSignal.reason;

  const { failed = [], held = [] } = Object.groupBy(
    unsuccessful,
    (part) => wasHeldBack(part) ? "held" : "failed",
  );
  // The reason is logged, so it quotes no output that may hold a password.
  const saidBy = (part: Run, stream: StreamName): string | undefined => {
    const line = lastLine(output.stored(part, stream));
    const isRisky = passwords ? holdsPartOf(line ?? "", passwords) : mayHavePasswords(run);
    return isRisky ? undefined : line;
  };
  const causes = [...Map.groupBy(failed, (part) => errorOf(part, saidBy))]
    .map(([error, parts]) => `${namesOf(parts)} (${error})`);
  const { returnCode } = failed.find(({ returnCode }) => returnCode) ?? {};
  const more = causes.length > MAX_CAUSES ? "; and others" : "";
  const rest = held.length > 0 ? `. Not started on ${namesOf(held)}` : "";
  return {
    state: "failed",
    ...returnCode && { returnCode },
    badInput: failed.every(({ badInput }) => badInput),
    reason: `Failed on ${failed.length} of ${parts.length} workers: ${
      causes.slice(0, MAX_CAUSES).join("; ")
    }${more}${rest}`,
  };
}

export const HELD_BACK = "Not started, since another worker's part did not succeed";

function wasHeldBack({ state, reason }: Run): boolean {
  return state === "skipped" && reason === HELD_BACK;
}

/** The line may have been cut in the middle of one. */
function holdsPartOf(line: string, passwords: readonly string[]): boolean {
  return passwords.flatMap((password) => password.split(/[\r\n]+/)).filter(Boolean)
    .some((piece) => line.includes(piece.slice(0, 4)) || line.includes(piece.slice(-4)));
}

function errorOf(part: Run, saidBy: (part: Run, stream: StreamName) => string | undefined): string {
  if (part.reason && (part.state !== "failed" || part.returnCode === null)) {
    // Without the name, equal causes are told once.
    return part.reason.replace(`worker ${part.part?.worker} `, "worker ");
  }
  const said = saidBy(part, "stderr") ?? part.reason ??
    saidBy(part, "stdout");
  return `${part.signal ?? `exit code ${part.returnCode}`}${said ? `: ${said}` : ""}`;
}

function namesOf(parts: readonly Run[]): string {
  const names = parts.slice(0, MAX_NAMES).map(({ part }) => part?.worker).join(", ");
  return parts.length > MAX_NAMES ? `${names} and ${parts.length - MAX_NAMES} more` : names;
}

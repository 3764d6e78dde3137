import type { Outcome } from "../../execution/outcome.ts";
import { lastLine } from "../../output/excerpt.ts";
import type { OutputFiles } from "../../output/output.ts";
import type { Run } from "../../run.ts";

const MAX_CAUSES = 10;
const MAX_NAMES = 50;

/** How a whole has ended, given its parts' last attempts. `stop` is its cancel. */
export function verdictOn(
  parts: readonly Run[],
  stop: Outcome | undefined,
  output: OutputFiles,
): Outcome {
  const unsuccessful = parts.filter(({ state }) => state !== "succeeded");
  if (unsuccessful.length === 0) {
    return { state: "succeeded", returnCode: parts[0]?.returnCode ?? 0 };
  }
  if (stop) return stop;

  const { failed = [], held = [] } = Object.groupBy(
    unsuccessful,
    (part) => wasHeldBack(part) ? "held" : "failed",
  );
  const causes = [...Map.groupBy(failed, (part) => errorOf(part, output))]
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

function errorOf(part: Run, output: OutputFiles): string {
  if (part.reason && (part.state !== "failed" || part.returnCode === null)) return part.reason;
  const said = lastLine(output.stored(part, "stderr")) ?? part.reason ??
    lastLine(output.stored(part, "stdout"));
  return `${part.signal ?? `exit code ${part.returnCode}`}${said ? `: ${said}` : ""}`;
}

function namesOf(parts: readonly Run[]): string {
  const names = parts.slice(0, MAX_NAMES).map(({ part }) => part?.worker).join(", ");
  return parts.length > MAX_NAMES ? `${names} and ${parts.length - MAX_NAMES} more` : names;
}

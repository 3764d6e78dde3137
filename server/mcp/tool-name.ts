import { sha256 } from "../access/credentials.ts";

const EXTENSION = "(ba|z|k|fi)?sh|py|pl|rb|[cm]?[jt]s|php|lua|awk|tcl|ps1|nu|exp|go|bin";
const PLAIN = new RegExp(`^[\\w-]+(\\.(${EXTENSION}))?$`);
/** What the name of another script, or one of our own tools, could come to. */
const TAKEN = new RegExp(`_(${EXTENSION}|[\\da-f]{8})$|^webact_(list_runs|get_run|cancel_run)$`);
const MAX_LENGTH = 64;

/** It depends on no other script, so adding one never turns a tool into another. */
export function toolNameOf(script: string): string {
  const safe = script.replace(/[^\w-]/gu, "_");
  return PLAIN.test(script) && !TAKEN.test(script) && safe.length <= MAX_LENGTH
    ? safe
    : `${safe.slice(0, MAX_LENGTH - 9)}_${sha256(script).slice(0, 8)}`;
}

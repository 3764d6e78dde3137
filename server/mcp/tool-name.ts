import { sha256 } from "../../engine/base/sha256.ts";

const EXTENSION = "(ba|z|k|fi)?sh|py|pl|rb|[cm]?[jt]s|php|lua|awk|tcl|ps1|nu|exp|go|bin";
const PLAIN = new RegExp(`^[\\w-]+(\\.(${EXTENSION}))?$`);
/** What the name of another script, or one of our own tools, could come to. */
const TAKEN = new RegExp(
  `_(${EXTENSION}|[\\da-f]{8})$|^webact_(list_runs|get_run|cancel_run|list_choices|preview_.*)$`,
);
const MAX_LENGTH = 64;
/** Clients put such a prefix before each name, and it counts towards the length. */
const PREFIX = "mcp__webact__";

/** It depends on no other script, so adding one never turns a tool into another. */
export function toolNameOf(script: string): string {
  // Gemini refuses these at the start.
  return nameWithin(MAX_LENGTH - PREFIX.length, script, /^[\d-]/.test(script) ? "_" : "");
}

export function previewToolNameOf(script: string): string {
  const lead = "webact_preview_";
  return lead + nameWithin(MAX_LENGTH - PREFIX.length - lead.length, script, "");
}

/** What earlier releases listed, and programs may still call. */
export function formerToolNameOf(script: string): string {
  return nameWithin(MAX_LENGTH, script, "");
}

function nameWithin(length: number, script: string, lead: string): string {
  const safe = lead + script.replace(/[^\w-]/gu, "_");
  return !lead && PLAIN.test(script) && !TAKEN.test(script) && safe.length <= length
    ? safe
    : `${safe.slice(0, length - 9)}_${sha256(script).slice(0, 8)}`;
}

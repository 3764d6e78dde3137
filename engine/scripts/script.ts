import { createHash } from "node:crypto";
import { causeOf, isOutOfDescriptors } from "../base/errors.ts";
import { mayAccess, readSlice, statOf } from "../base/files.ts";
import { memo } from "../base/memo.ts";
import { sha256 } from "../base/sha256.ts";
import { quote } from "../base/text.ts";
import type { CalendarEvent } from "../calendar/event.ts";
import { defaultHeader, type Header } from "../header/fields.ts";
import type { Problem } from "../header/problem.ts";
import { localInterpreterFault, parseShebang } from "./interpreter.ts";
import { cleanSource, headText, isBinary, readHeader } from "./source.ts";

export interface Script {
  name: string;
  path: string;
  lastModified: number;
  /** Of its content, since copying tools keep the time. Of a binary or a huge file, of its start. */
  digest?: string;
  partlyRead?: { size: number };
  header: Header;
  /** What is wrong with the file itself. It cannot start while there is one. */
  fileProblem?: Problem;
  /** The text before the header; without one, the text if it is short. For telling a cut-off file. */
  preamble?: string;
  /** It had a header, and is now only the start of a file. */
  halfWritten?: true;
  /** Why nothing starts it by itself, though it may be called. */
  held?: string;
  /** The interpreter and its argument; empty for a binary. */
  interpreter: string[];
  /** The kernel can start the file as it is. */
  startsDirectly: boolean;
  /** Saved with a byte-order mark, CRLF or another encoding, so a cleaned copy is what runs. */
  needsCleaning: boolean;
}

const MAX_PREAMBLE = 4096;
const FIRST_READ = 64 * 1024 + 1;
/** A text file above this size runs as it is. */
const MAX_CLEANED = 16 * 1024 * 1024;

/**
 * Undefined if the file is no script: it has no execute bit, no shebang and no header.
 * `original` is the file that it is a copy of. Throws if no file can be opened just now.
 */
export function readScript(
  name: string,
  path: string,
  stat: Deno.FileInfo,
  searchPath: string,
  original: string | undefined,
): Script | undefined {
  const executable = ((stat.mode ?? 0) & 0o111) !== 0;
  const file = { name, path, lastModified: stat.mtime?.getTime() ?? 0 };
  try {
    const head = readSlice(path, 0, Math.min(stat.size + 1, FIRST_READ));
    const text = headText(head);
    const header = readHeader(head);
    if (!executable && !text.startsWith("#!") && !header.present) return undefined;

    const binary = isBinary(head);
    const whole = contentOf(path, head, stat.size);
    const needsCleaning = isCleanable(head, stat.size) && cleanSource(whole) !== whole;
    const shebang = parseShebang(text);
    const fault = executable && mayAccess(path, "execute")
      ? localInterpreterFault(shebang, header, searchPath)
      : "The file is not executable: set its execute bit with chmod +x";
    return {
      ...file,
      digest: sha256(whole),
      partlyRead: whole.length < stat.size ? { size: stat.size } : undefined,
      header,
      fileProblem: fault === undefined ? undefined : { line: 1, message: fault },
      held: original === undefined
        ? (executable || shebang.length > 0 ? undefined : "it has no execute bit and no shebang")
        : `it looks like a copy of ${quote(original)}; rename it if it is a script of its own`,
      preamble: binary ? undefined : preambleOf(text),
      // Shells, and the original, hand text without a shebang to sh.
      interpreter: shebang.length > 0 || binary ? shebang : ["/bin/sh"],
      startsDirectly: !needsCleaning && (binary || shebang.length > 0),
      needsCleaning,
    };
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    if (!executable || error instanceof Deno.errors.NotFound) return undefined;
    return {
      ...file,
      header: { ...defaultHeader(), enabled: false, access: [] },
      fileProblem: { line: 1, message: `Cannot read the file: ${causeOf(error)}. It will not run` },
      interpreter: [],
      startsDirectly: false,
      needsCleaning: false,
    };
  }
}

/**
 * Whether the file that was `before` has had other content written into it, which a shell reads
 * as it goes. A file that has taken its name is another, and the process still has the first.
 */
export function wasOverwritten({ path, digest }: Script, before: Deno.FileInfo): boolean {
  const now = statOf(path);
  const isSame = (time: "birthtime" | "mtime" | "ctime"): boolean =>
    now?.[time]?.getTime() === before[time]?.getTime();
  // The number of an inode that is gone is soon given out again.
  if (now?.ino !== before.ino || now.dev !== before.dev || !isSame("birthtime")) return false;
  if (now.size !== before.size) return true;
  if (isSame("mtime") && isSame("ctime")) return false;
  try {
    const head = readSlice(path, 0, Math.min(now.size, FIRST_READ));
    return sha256(contentOf(path, head, now.size)) !== digest;
  } catch {
    return false;
  }
}

/** Of the whole file. Undefined if it cannot be read. */
export const sha256Of: (script: Script) => string | undefined = memo((
  { path, digest, partlyRead },
) => partlyRead ? currentSha256Of(path) : digest);

export function currentSha256Of(path: string): string | undefined {
  try {
    using file = Deno.openSync(path);
    const hash = createHash("sha256");
    const buffer = new Uint8Array(FIRST_READ);
    for (let count; (count = file.readSync(buffer));) hash.update(buffer.subarray(0, count));
    return hash.digest("hex");
  } catch {
    return undefined;
  }
}

function isCleanable(head: Uint8Array, size: number): boolean {
  return !isBinary(head) && size <= MAX_CLEANED;
}

function contentOf(path: string, head: Uint8Array, size: number): Uint8Array {
  return size > head.length && isCleanable(head, size) ? Deno.readFileSync(path) : head;
}

/**
 * `cp` and editors empty a file before they write it. Until its header is back, it must be
 * neither open to all nor run for a success. `before` is the last version that had a header.
 */
export function unlessHalfWritten(script: Script, before: Script | undefined): Script {
  const { header, preamble } = script;
  if (header.present || preamble === undefined) return script;
  const isCutOff = before
    ? !/^[ \t]*[^#\s]/m.test(preamble) || before.preamble?.startsWith(preamble)
    : preamble === "";
  if (!isCutOff) return script;
  // With nothing known of it, as after a restart, an empty file is for admins.
  if (!before) return { ...script, header: { ...header, access: [] } };
  const access = Array.isArray(before.header.access) ? before.header.access : null;
  const message = "The file has lost its header and its code, as if half written. It will not run";
  return {
    ...script,
    halfWritten: true,
    header: { ...header, enabled: false, access, problems: [{ line: 1, message }], blockedAt: [1] },
  };
}

function preambleOf(text: string): string | undefined {
  const start = text.slice(0, MAX_PREAMBLE);
  const tag = start.search(/<webact>/i);
  return tag >= 0 ? start.slice(0, tag + "<webact".length) : start === text ? text : undefined;
}

/** The schedules that are in force. */
export function eventsOf({ header, held }: Pick<Script, "header" | "held">): CalendarEvent[] {
  return header.enabled && !held ? header.schedules.map(({ event }) => event) : [];
}

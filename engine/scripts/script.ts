import { causeOf } from "../errors.ts";
import { mayAccess, readSlice } from "../files.ts";
import { defaultHeader, type Header } from "./header-fields.ts";
import { interpreterFault, parseShebang } from "./interpreter.ts";
import type { Problem } from "./problem.ts";
import { cleanSource, headText, isBinary, readHeader } from "./source.ts";

export interface Script {
  name: string;
  path: string;
  lastModified: number;
  header: Header;
  /** What is wrong with the file itself. It cannot start while there is one. */
  fileProblem?: Problem;
  /** The interpreter and its argument; empty for a binary. */
  interpreter: string[];
  /** The kernel can start the file as it is. */
  startsDirectly: boolean;
  /** Saved with a byte-order mark, CRLF or another encoding, so a cleaned copy is what runs. */
  needsCleaning: boolean;
}

const FIRST_READ = 64 * 1024 + 1;
/** A text file above this size runs as it is. */
const MAX_CLEANED = 16 * 1024 * 1024;

/** Undefined if the file is no script: it has no execute bit, no shebang and no header. */
export function readScript(
  name: string,
  path: string,
  stat: Deno.FileInfo,
  searchPath: string,
): Script | undefined {
  const executable = ((stat.mode ?? 0) & 0o111) !== 0;
  const file = { name, path, lastModified: stat.mtime?.getTime() ?? 0 };
  try {
    const head = readSlice(path, 0, Math.min(stat.size + 1, FIRST_READ));
    const text = headText(head);
    const header = readHeader(head);
    if (!executable && !text.startsWith("#!") && !header.present) return undefined;

    const binary = isBinary(head);
    const cleanable = !binary && stat.size <= MAX_CLEANED;
    const whole = cleanable && stat.size > head.length ? Deno.readFileSync(path) : head;
    const needsCleaning = cleanable && cleanSource(whole) !== whole;
    const shebang = parseShebang(text);
    const fault = executable && mayAccess(path, "execute")
      ? interpreterFault(shebang, searchPath)
      : "The file is not executable: set its execute bit with chmod +x";
    return {
      ...file,
      header,
      fileProblem: fault === undefined ? undefined : { line: 1, message: fault },
      // Shells, and the original, hand text without a shebang to sh.
      interpreter: shebang.length > 0 || binary ? shebang : ["/bin/sh"],
      startsDirectly: !needsCleaning && (binary || shebang.length > 0),
      needsCleaning,
    };
  } catch (error) {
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

import { dirname, relative } from "node:path";
import { causeOf, Failure } from "../base/errors.ts";
import { mayAccess } from "../base/files.ts";
import { detectEncoding, quote } from "../base/text.ts";
import type { Header } from "../header/fields.ts";
import { parseHeader } from "../header/parse.ts";
import { replaceLister } from "../header/rename-lister.ts";
import { QUOTINGS, replacePredecessor } from "../header/rename-predecessor.ts";
import type { Catalog } from "./catalog.ts";
import { editLines } from "./edit-lines.ts";
import { askedBy } from "./listers.ts";
import { followLinks } from "./replace-file.ts";
import type { Script } from "./script.ts";
import { headOf, headText, isBinary } from "./source.ts";

/** A follower's file as it is to be after a rename. */
export interface Rewrite {
  script: string;
  /** Relative to the script directory, with links followed. */
  file: string;
  content: Uint8Array;
}

const MAX_REWRITTEN = 16 * 1024 * 1024;

/** The scripts on disk now that name this one in `After`, `AfterFailure`, `Preview` or `choices=`, enabled or not. */
export function followersOf(name: string, catalog: Catalog): Script[] {
  catalog.rescan();
  return catalog.list().filter(({ header }) =>
    linksTo(name, header).length > 0 || askedBy(header).includes(name)
  );
}

function linksTo(name: string, { after }: Header): Header["after"] {
  // It stands for any script, also where one has that name.
  return after.filter(({ script }) => script === name && name !== "*");
}

export function cannotRename(from: string, to: string, cause: string): Failure {
  return new Failure("conflict", `Cannot rename ${quote(from)} to ${quote(to)}: ${cause}`);
}

export function cannotRewrite(script: string, cause: string): string {
  return `its follower ${JSON.stringify(script)} cannot be rewritten (${cause})`;
}

/** One for each file. Throws if any follower cannot be rewritten, and names all that are `covered`. */
export function planRewrites(
  from: string,
  to: string,
  followers: readonly Script[],
  directory: string,
  covers: (script: string) => boolean,
): Rewrite[] {
  const rewrites = new Map<string, Rewrite>();
  const obstacles: string[] = [];
  for (const { name, path } of followers.filter(({ name }) => covers(name))) {
    try {
      const target = followLinks(path);
      const file = relative(Deno.realPathSync(directory), target);
      if (file.startsWith("../")) throw new Error("it is a symlink that leads out of script-dir");
      const content = withPredecessorRenamed(readForRewriting(target), from, to);
      rewrites.set(file, { script: name, file, content });
    } catch (error) {
      obstacles.push(cannotRewrite(name, causeOf(error)));
    }
  }
  if (followers.some(({ name }) => !covers(name))) {
    obstacles.push("it has followers that the token may not change");
  }
  if (obstacles.length > 0) throw cannotRename(from, to, obstacles.join("; "));
  return [...rewrites.values()];
}

function readForRewriting(path: string): Uint8Array {
  const { mode, size } = Deno.statSync(path);
  // Root may write to anything, but the mode still says what its owner wants.
  const isWritable = ((mode ?? 0) & 0o222) !== 0 && mayAccess(path, "write") &&
    mayAccess(dirname(path), "write");
  if (!isWritable) throw new Error("it is read-only");
  if (size > MAX_REWRITTEN) throw new Error("it is larger than 16 MiB");
  return Deno.readFileSync(path);
}

/** Changes only the name. Throws unless the header then says the same in all else. */
export function withPredecessorRenamed(bytes: Uint8Array, from: string, to: string): Uint8Array {
  if (isBinary(bytes)) throw new Error("it holds binary data, which must not be shifted");
  const header = parseHeader(headText(bytes));
  const links = linksTo(from, header);
  if (to === "*" && links.length > 0) throw new Error("* there means any script");
  const askers = header.params.filter(({ choicesFrom }) => choicesFrom === from);
  const previews = header.preview?.script === from ? [header.preview] : [];
  const wanted = meaningOf({
    ...header,
    preview: previews[0] ? { ...previews[0], script: to } : header.preview,
    after: header.after.map((link) => links.includes(link) ? { ...link, script: to } : link),
    params: header.params.map((param) =>
      askers.includes(param) ? { ...param, choicesFrom: to } : param
    ),
  });
  const encoding = detectEncoding(headOf(bytes));
  for (const quoted of QUOTINGS) {
    const rewrite = (
      source: Uint8Array,
      at: { line: number }[],
      replace: typeof replaceLister,
    ): Uint8Array =>
      editLines(
        source,
        encoding,
        new Set(at.map(({ line }) => line)),
        (line) => replace(line, from, (written) => quoted(to, written)),
      );
    const content = rewrite(
      rewrite(bytes, [...links, ...previews], replacePredecessor),
      askers,
      replaceLister,
    );
    if (!isBinary(content) && meaningOf(parseHeader(headText(content))) === wanted) return content;
  }
  throw new Error(
    encoding === "windows-1252" && /\P{ASCII}/u.test(to)
      ? "its encoding cannot hold the new name; save it as UTF-8"
      : "its line cannot hold the new name",
  );
}

/** A problem's message may quote the name. */
function meaningOf(header: Header): string {
  return JSON.stringify({ ...header, problems: header.problems.map(({ line }) => line) });
}

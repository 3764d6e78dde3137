import { join } from "node:path";
import { statOf } from "../base/files.ts";

const DATE = "\\d{4}-?\\d\\d-?\\d\\d[\\d_.:T-]*";
const EXTENSION = "(\\.[a-z\\d]{1,8})?";
const name = (pattern: string): RegExp => new RegExp(`^${pattern}$`, "i");
const exactly = (pattern: string): RegExp => new RegExp(`^${pattern}$`);
const DAY = "\\d{4}-\\d\\d-\\d\\d";

/** Exactly what package managers and sync tools write. The groups spell the original's name. */
const MADE_BY_TOOLS = [
  exactly("(.+)\\.(?:dpkg-(?:old|new|dist|bak|backup|remove|tmp)|ucf-(?:old|new|dist)|apk-new)"),
  exactly("(.+)\\.(?:rpm(?:new|save|orig)|pac(?:new|orig|save(?:\\.\\d+)?))"),
  exactly("(.+\\.\\w+)-opkg"),
  // Syncthing and ownCloud.
  exactly("(.+?)\\.sync-conflict-\\d{8}-\\d{6}(?:-[A-Z\\d]{7})?(\\.[^.]+)?"),
  exactly("(.+?)_conflict-\\d{8}-\\d{6}(\\.[^.]+)?"),
  // Dropbox, Nextcloud and Seafile.
  exactly(
    `(.+?) \\([^()]*(?:conflicted copy|[Ii]n Konflikt stehende Kopie|SFConflict) [^()]*${DAY}[\\d -]*(?: \\(\\d+\\))?\\)(\\.[^.]+)?`,
  ),
  exactly("(.+?) \\((?:Case|Selective Sync) Conflict(?: \\d+)?\\)(\\.[^.]+)?"),
];

/** Names that people also give to scripts in their own right, unless the original is there. */
const MADE_BY_HAND = [
  name("(.+?)\\.(?:(?:dpkg|ucf)-[a-z]+|(?:rpm|pac)(?:new|save|orig)|cfsaved)(?:\\.\\d+)?"),
  name("(.+?)(?:___jb_[a-z]+___|-opkg|,v)"),
  name(`(.+?)(?:\\.sync-conflict-|_conflict-\\d)[\\w-]+${EXTENSION}`),
  name(`(.+?) \\([^()]*(?:conflict|Konflikt)[^()]*\\)${EXTENSION}`),
  name(`(.+?)_(?:BACKUP|BASE|LOCAL|REMOTE)_\\d{3,}${EXTENSION}`),
  name(`(.+?)\\.(?:bak|bkp?|bck|orig|original|old|rej|save|${DATE})(?:[._-]?\\d[\\d_.:T-]*)?`),
  name(
    "(.+?\\.[a-z\\d]{1,8})[._-](?:bak|backup|copy|old|orig|prev|new|dist|te?mp|disabled|off|e|v?\\d)[\\d_.:T-]*",
  ),
  name(`(.+?)(?:\\.(?:old|${DATE})|[._-](?:bak|orig)\\d*)(\\.[a-z\\d]{1,8})`),
  name(
    `(.+?)(?: (?:- )?(?:copy|kopie|copie|copia)| ?\\((?:(?:\\w+ )?(?:copy|kopie)(?: \\d+)?|\\d+)\\))(?: \\(?\\d+\\)?)?${EXTENSION}`,
  ),
  name("copy (?:\\(\\d+\\) )?of (.+)"),
];

/** Editors on Windows put `.bak` in place of the extension. */
const REPLACED_EXTENSIONS = ["", ".sh", ".py", ".pl", ".rb", ".js", ".ts"];

/** If not, it has no original, whatever else is in its directory. */
export function isNamedLikeCopy(file: string): boolean {
  return [...MADE_BY_TOOLS, ...MADE_BY_HAND].some((pattern) => pattern.test(file));
}

/** The file that `file` is a copy of, as far as its name tells. */
export function originalOf(file: string, directory: string): string | undefined {
  const spelledBy = (patterns: RegExp[]): string[] =>
    patterns.flatMap((pattern) => pattern.exec(file)?.slice(1).join("") ?? []);
  const endings = /\.(bak|orig)$/i.test(file) ? REPLACED_EXTENSIONS : [""];
  return spelledBy(MADE_BY_TOOLS)[0] ??
    spelledBy(MADE_BY_HAND).flatMap((stem) => endings.map((ending) => stem + ending))
      .find((original) => statOf(join(directory, original))?.isFile);
}

const EDITOR_LEFTOVER = /~$|^#.*#$|\.sw[nopx]$/i;

/** Why `name` cannot be a script's, or undefined if it can. Such a name never leaves its directory. */
export function faultInName(name: string): string | undefined {
  if (name === "") return "it is empty";
  if (/[/\p{Cc}]/u.test(name)) return "it holds a slash or a control character";
  if (name.startsWith(".")) return "it starts with a dot";
  if (EDITOR_LEFTOVER.test(name)) return "it looks like an editor's leftover file";
  if (name.length > 63 && new TextEncoder().encode(name).length > 255) {
    return "it is longer than 255 bytes";
  }
  return undefined;
}

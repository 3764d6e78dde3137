import { statOf } from "../base/files.ts";

export interface Given {
  args: string[];
  variables: Record<string, string>;
}

const MAX_REWRITTEN = 16 * 1024 * 1024;

/** For argument files that have been copied from one directory to another: makes every mention lead there. */
export function relocate({ args, variables }: Given, from: string, to: string): Given {
  const moved = (text: string): string => text.replaceAll(from, () => to);
  const inJson = (path: string): string => JSON.stringify(path).slice(1, -1);
  const entries = Object.entries(variables).map(([name, value]) => [name, moved(value)] as const);
  for (const [name, path] of entries) {
    // The request names its parts' paths, and a long list of Files is a file too.
    const listsPaths = /^WEBACT_(REQUEST|PARAM_.*)_FILE$/.test(name) && path.startsWith(`${to}/`) &&
      !path.includes("/../");
    const stat = listsPaths ? statOf(path) : undefined;
    if (!stat?.isFile || stat.size > MAX_REWRITTEN) continue;
    const text = Deno.readTextFileSync(path);
    const rewritten = name === "WEBACT_REQUEST_FILE"
      ? text.replaceAll(inJson(from), () => inJson(to))
      : moved(text);
    if (rewritten !== text) Deno.writeTextFileSync(path, rewritten);
  }
  return { args: args.map(moved), variables: Object.fromEntries(entries) };
}

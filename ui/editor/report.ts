import type { Saved } from "../../server/schemas.ts";
import { loadScripts } from "../lib/scripts.ts";
import { announce, announceError } from "../parts/toast.ts";

/** Also reloads the list, so that the next page does not depend on the event having arrived. */
export async function report(
  done: string,
  { git }: Saved,
  warning = "",
): Promise<void> {
  const rest = warning ? ` ${warning}` : "";
  if (git?.error) announceError(`${done}, but it is not committed.${rest} ${git.error}`);
  else (warning ? announceError : announce)(`${done}.${rest}`);
  await loadScripts().catch(() => {});
}

export function listOf(names: readonly string[]): string {
  return new Intl.ListFormat("en").format(names);
}

import type { Header } from "../header/fields.ts";
import { ambiguousLinesIn } from "../scripts/ambiguous-lines.ts";
import { NO_APPROVERS } from "../scripts/diagnose.ts";
import type { RunConfig } from "./context.ts";
import { missingSecretIn } from "./secrets.ts";

/** Why the script cannot run with the config as that is now. */
export function obstacleTo(header: Header, config: RunConfig): string | undefined {
  if (header.approve && !config.callers.accounts) return NO_APPROVERS;
  return missingSecretIn(header.secrets, config.secrets) ??
    ambiguousLinesIn(header, config)[0]?.message;
}

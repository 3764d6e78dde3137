import type { Header } from "../header/fields.ts";
import { NO_APPROVERS } from "../scripts/diagnose.ts";
import { doubtsIn } from "../scripts/maybe-meant.ts";
import type { RunContext } from "./attempt.ts";
import { missingSecretIn } from "./secrets.ts";

/** Why the script cannot run with the config as that is now. */
export function obstacleTo(
  header: Header,
  context: Pick<RunContext, "accounts" | "callers" | "secrets">,
): string | undefined {
  if (header.approve && !context.accounts()) return NO_APPROVERS;
  const secrets = context.secrets();
  return missingSecretIn(header.secrets, secrets) ??
    doubtsIn(header, { secrets, callers: context.callers() })[0]?.message;
}

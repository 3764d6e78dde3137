import type { Owner } from "../../engine/history/run-filter.ts";
import type { Chooser } from "../../engine/runs/choices/choices.ts";
import type { Catalog } from "../../engine/scripts/catalog.ts";
import type { Script } from "../../engine/scripts/script.ts";
import { accountOf } from "../access/accounts.ts";
import { hasRole, maySee } from "../access/caller.ts";
import { ownerOf } from "../access/visible-runs.ts";
import type { RequestContext } from "../context.ts";

/** The caller as one who gives the script values: its name, and what a refusal may tell it. */
export function chooserOf(
  c: RequestContext,
  { name, header }: Pick<Script, "name" | "header">,
  catalog: Catalog,
): Chooser & Owner & { account?: string } {
  const caller = c.get("caller");
  return {
    ...ownerOf(caller),
    account: accountOf(caller),
    discreet: !maySee(caller, name, header),
    // The run of a listing is no guest's own.
    sees: (lister) =>
      hasRole(caller, "viewer") && maySee(caller, lister, catalog.cached(lister)?.header),
  };
}

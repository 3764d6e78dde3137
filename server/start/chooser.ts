import type { Chooser } from "../../engine/runs/choices.ts";
import type { Catalog } from "../../engine/scripts/catalog.ts";
import type { Script } from "../../engine/scripts/script.ts";
import { maySee } from "../access/caller.ts";
import type { RequestContext } from "../context.ts";

/** The caller as one who gives the script values: its name, and what a refusal may tell it. */
export function chooserOf(
  { var: { caller } }: RequestContext,
  { name, header }: Pick<Script, "name" | "header">,
  catalog: Catalog,
): Chooser {
  return {
    user: caller.name,
    discreet: !maySee(caller, name, header),
    sees: (lister) => maySee(caller, lister, catalog.cached(lister)?.header),
  };
}

import { Failure } from "../base/errors.ts";
import { quote } from "../base/text.ts";
import type { Catalog } from "../scripts/catalog.ts";
import { faultInPreview } from "../scripts/listers.ts";
import type { Script } from "../scripts/script.ts";

/** The name of the script's `Preview`. Throws a Failure if that cannot run, naming it if the caller `sees` it. */
export function previewOf(
  { name, header: { preview } }: Script,
  catalog: Catalog,
  sees?: (script: string) => boolean,
): string {
  if (!preview) throw new Failure("not-found", `${quote(name)} has no Preview`);
  const fault = faultInPreview(catalog.get(preview.script)?.header);
  if (!fault) return preview.script;
  const subject = sees?.(preview.script) ? quote(preview.script) : "its script";
  throw new Failure("conflict", `There can be no preview, since ${subject} ${fault}`);
}
